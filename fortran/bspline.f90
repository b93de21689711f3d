!> B-splines of order k (degree k - 1) on any breakpoints.
!>
!> The first and the last spline are dropped, so that every function vanishes at both ends. The rest
!> are numbered 1 to n = breakpoints + k - 4. Splines p - 1 to p + k - 2 live on interval p.
module pyhelium_bspline
   use, intrinsic :: iso_fortran_env, only: dp => real64
   use pyhelium_status, only: status_ok, status_bad_order, status_bad_breakpoints, &
                              status_bad_shape, status_bad_argument, status_overflow
   implicit none
   private
   public :: bspline_basis, new_bspline_basis, evaluate_splines, tabulate_splines, interval_start

   integer, parameter, public :: min_order = 3, max_order = 10

   !> Read the components, but set them only through new_bspline_basis.
   type :: bspline_basis
      integer :: order = 0               !! k
      integer :: intervals = 0           !! breakpoints - 1
      integer :: n = 0                   !! splines that are kept
      real(dp), allocatable :: knots(:)  !! the breakpoints, with each end k times
   end type bspline_basis

contains

   pure subroutine new_bspline_basis(breakpoints, order, basis, status)
      real(dp), intent(in) :: breakpoints(:)     !! two or more, increasing, from zero or above
      integer, intent(in) :: order               !! min_order to max_order
      type(bspline_basis), intent(out) :: basis
      integer, intent(out) :: status

      integer :: last

      last = size(breakpoints)
      status = status_bad_order
      if (order < min_order .or. order > max_order) return
      status = status_bad_breakpoints
      if (last < 2) return
      if (.not. (breakpoints(1) >= 0 .and. breakpoints(last) <= huge(1.0_dp))) return
      if (.not. all(breakpoints(2:) > breakpoints(:last - 1))) return
      status = status_ok

      basis%order = order
      basis%intervals = last - 1
      basis%n = last + order - 4
      allocate (basis%knots(last + 2*(order - 1)))
      basis%knots(:order - 1) = breakpoints(1)
      basis%knots(order:order + last - 1) = breakpoints
      basis%knots(order + last:) = breakpoints(last)
   end subroutine new_bspline_basis

   !> Where an interval starts; interval + 1 gives its end.
   pure function interval_start(basis, interval) result(r)
      type(bspline_basis), intent(in) :: basis
      integer, intent(in) :: interval  !! 1 to intervals + 1
      real(dp) :: r

      r = basis%knots(interval + basis%order - 1)
   end function interval_start

   !> The k splines of an interval at r, by the Cox-de Boor recurrence. Element a belongs to spline
   !> interval + a - 2, and is zero where that is a dropped one.
   pure subroutine evaluate_splines(basis, interval, r, values, slopes)
      type(bspline_basis), intent(in) :: basis
      integer, intent(in) :: interval               !! 1 to intervals
      real(dp), intent(in) :: r                     !! within that interval
      real(dp), intent(out) :: values(basis%order)  !! B(r)
      real(dp), intent(out) :: slopes(basis%order)  !! dB/dr

      real(dp) :: carried, carried_slope, left, right, ratio
      integer :: knot, degree, a

      knot = interval + basis%order - 1
      values(1) = 1
      do degree = 1, basis%order - 1
         carried = 0
         carried_slope = 0
         do a = 1, degree
            left = basis%knots(knot + a - degree)
            right = basis%knots(knot + a)
            ratio = values(a)/(right - left)
            values(a) = carried + (right - r)*ratio
            slopes(a) = carried_slope - degree*ratio
            carried = (r - left)*ratio
            carried_slope = degree*ratio
         end do
         values(degree + 1) = carried
         slopes(degree + 1) = carried_slope
      end do

      if (interval == 1) then
         values(1) = 0
         slopes(1) = 0
      end if
      if (interval == basis%intervals) then
         values(basis%order) = 0
         slopes(basis%order) = 0
      end if
   end subroutine evaluate_splines

   !> Every spline at any radii. Outside the grid they are zero; at its ends a slope is one-sided.
   pure subroutine tabulate_splines(basis, r, values, slopes, status)
      type(bspline_basis), intent(in) :: basis
      real(dp), intent(in) :: r(:)           !! finite, in any order
      real(dp), intent(out) :: values(:, :)  !! (n, size(r)): B_i(r)
      real(dp), intent(out) :: slopes(:, :)  !! (n, size(r)): dB_i/dr
      integer, intent(out) :: status

      real(dp), dimension(basis%order) :: local_values, local_slopes
      integer :: point, p, first, last

      status = status_bad_shape
      if (basis%n < 1 .or. any(shape(values) /= [basis%n, size(r)])) return
      if (any(shape(slopes) /= shape(values))) return
      status = status_bad_argument
      if (.not. all(abs(r) <= huge(r))) return

      values = 0
      slopes = 0
      do point = 1, size(r)
         if (r(point) < interval_start(basis, 1)) cycle
         if (r(point) > interval_start(basis, basis%intervals + 1)) cycle
         p = interval_of(basis, r(point))
         call evaluate_splines(basis, p, r(point), local_values, local_slopes)
         first = max(1, p - 1)
         last = min(basis%n, p + basis%order - 2)
         values(first:last, point) = local_values(first - p + 2:last - p + 2)
         slopes(first:last, point) = local_slopes(first - p + 2:last - p + 2)
      end do
      status = status_overflow
      if (all(abs(values) <= huge(r)) .and. all(abs(slopes) <= huge(r))) status = status_ok
   end subroutine tabulate_splines

   !> The last interval that starts at or before r, by bisection.
   pure function interval_of(basis, r) result(interval)
      type(bspline_basis), intent(in) :: basis
      real(dp), intent(in) :: r
      integer :: interval

      integer :: beyond, middle

      interval = 1
      beyond = basis%intervals + 1
      do while (beyond - interval > 1)
         middle = interval + (beyond - interval)/2
         if (interval_start(basis, middle) <= r) then
            interval = middle
         else
            beyond = middle
         end if
      end do
   end function interval_of
end module pyhelium_bspline
