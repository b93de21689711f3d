!> B-splines of order k (degree k - 1) on any breakpoints.
!>
!> The first and the last spline are dropped, so that every function vanishes at both ends. The rest
!> are numbered 1 to n = breakpoints + k - 4. Splines p - 1 to p + k - 2 live on interval p.
module pyhelium_bspline
   use, intrinsic :: iso_fortran_env, only: dp => real64
   use pyhelium_status, only: status_ok, status_bad_order, status_bad_breakpoints
   implicit none
   private
   public :: bspline_basis, new_bspline_basis, evaluate_splines, interval_start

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

      real(dp) :: carried, carried_slope, left, right, share
      integer :: knot, degree, a

      knot = interval + basis%order - 1
      values(1) = 1
      do degree = 1, basis%order - 1
         carried = 0
         carried_slope = 0
         do a = 1, degree
            left = basis%knots(knot + a - degree)
            right = basis%knots(knot + a)
            share = values(a)/(right - left)
            values(a) = carried + (right - r)*share
            slopes(a) = carried_slope - degree*share
            carried = (r - left)*share
            carried_slope = degree*share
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
end module pyhelium_bspline
