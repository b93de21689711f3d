!> Integrals over one interval, from which the radial matrices and tensors are summed. Internal.
module pyhelium_cells
   use, intrinsic :: iso_fortran_env, only: dp => real64
   use pyhelium_bspline, only: bspline_basis, evaluate_splines, interval_start
   use pyhelium_quadrature, only: gauss_legendre, graded_rule
   implicit none
   private
   public :: cell_matrix, add_cell, cusp_cell

   !> A power of 1/r gets this many quadrature points beyond those that a polynomial needs. On an
   !> interval [a, b] with b/a <= 2, each of them divides the error by 34.
   integer, parameter, public :: pole_points = 11
   !> This is the highest power of r or 1/r. The rules grow with it, and must fit on the stack.
   integer, parameter, public :: max_power = 1000

contains

   !> Return cell(a, b), the integral over one interval of f_a (r/unit)^power g_b. The functions f
   !> and g are the k splines that live on the interval, or their slopes.
   pure function cell_matrix(basis, interval, power, unit, left_slope, right_slope) result(cell)
      type(bspline_basis), intent(in) :: basis
      integer, intent(in) :: interval                 !! the interval, counted from 1
      integer, intent(in) :: power                    !! the power of r, which may be negative
      real(dp), intent(in) :: unit                    !! a radius that keeps high powers in range
      logical, intent(in) :: left_slope, right_slope  !! whether f and g are slopes
      real(dp) :: cell(basis%order, basis%order)

      real(dp), allocatable :: r(:), weight(:)
      real(dp), dimension(basis%order) :: values, slopes, f, g
      integer :: point, b

      call graded_rule(interval_start(basis, interval), interval_start(basis, interval + 1), &
                       basis%order + abs(power)/2 + merge(pole_points, 0, power < 0), r, weight)
      cell = 0
      do point = 1, size(r)
         call evaluate_splines(basis, interval, r(point), values, slopes)
         f = merge(slopes, values, left_slope)*weight(point)*(r(point)/unit)**power
         g = merge(slopes, values, right_slope)
         do b = 1, basis%order
            cell(:, b) = cell(:, b) + f*g(b)
         end do
      end do
   end function cell_matrix

   !> Add an interval's integrals to a band, band(d, i) = M(i, i + d).
   pure subroutine add_cell(basis, interval, cell, band)
      type(bspline_basis), intent(in) :: basis
      integer, intent(in) :: interval
      real(dp), intent(in) :: cell(:, :)
      real(dp), intent(inout) :: band(1 - basis%order:, :)

      integer :: a, i

      do a = 1, basis%order
         i = interval + a - 2
         if (i < 1 .or. i > basis%n) cycle
         band(1 - a:basis%order - a, i) = band(1 - a:basis%order - a, i) + cell(a, :)
      end do
   end subroutine add_cell

   !> Integrate over the half r2 < r1 of a square on the diagonal, where the integrand is smooth:
   !> triangle(b, b', a, a') = integral of B_a B_a'(r1) r2^lambda / r1^(lambda + 1) B_b B_b'(r2).
   pure subroutine cusp_cell(basis, interval, lambda, triangle)
      type(bspline_basis), intent(in) :: basis
      integer, intent(in) :: interval, lambda
      real(dp), intent(out) :: triangle(:, :, :, :)

      real(dp), allocatable :: r1(:), weight(:)
      ! The integrand is a polynomial in r2, so a rule with this many points is exact.
      real(dp), dimension(basis%order + lambda/2) :: x, w
      real(dp) :: values(basis%order), slopes(basis%order), inner(basis%order, basis%order)
      real(dp) :: start, r2, factor
      integer :: outer_point, point, a, b

      start = interval_start(basis, interval)
      call graded_rule(start, interval_start(basis, interval + 1), &
                       2*basis%order + lambda/2 + pole_points, r1, weight)
      call gauss_legendre(x, w)
      triangle = 0
      do outer_point = 1, size(r1)
         inner = 0
         do point = 1, size(x)
            r2 = start + (r1(outer_point) - start)*x(point)
            factor = w(point)*(1 - start/r1(outer_point))*(r2/r1(outer_point))**lambda
            call evaluate_splines(basis, interval, r2, values, slopes)
            do b = 1, basis%order
               inner(:, b) = inner(:, b) + factor*values(b)*values
            end do
         end do
         call evaluate_splines(basis, interval, r1(outer_point), values, slopes)
         do b = 1, basis%order
            do a = 1, basis%order
               factor = weight(outer_point)*values(a)*values(b)
               triangle(:, :, a, b) = triangle(:, :, a, b) + factor*inner
            end do
         end do
      end do
   end subroutine cusp_cell
end module pyhelium_cells
