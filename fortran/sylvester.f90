!> Sylvester's equation for upper triangles, by the method of Bartels and Stewart. Internal.
!>
!> LAPACK's ztrsyl takes dot products along rows. Here every loop runs down a column of real
!> numbers, which vectorises.
module pyhelium_sylvester
   use, intrinsic :: iso_fortran_env, only: dp => real64
   implicit none
   private
   public :: solve_sylvester

contains

   !> Solve A Y + Y B - shift Y = X in place. A matrix is by (row, column, real or imaginary).
   pure subroutine solve_sylvester(a, b, shift, x)
      real(dp), contiguous, intent(in) :: a(:, :, :), b(:, :, :)
      complex(dp), intent(in) :: shift
      real(dp), contiguous, intent(inout) :: x(:, :, :)

      real(dp), dimension(size(x, 1)) :: re, im, pivot_re, pivot_im, squares
      complex(dp) :: y
      integer :: i, j, k, m

      m = size(x, 1)
      do j = 1, size(x, 2)
         re = x(:, j, 1)
         im = x(:, j, 2)
         do k = 1, j - 1
            call subtract(m, cmplx(b(k, j, 1), b(k, j, 2), dp), x(:, k, 1), x(:, k, 2), re, im)
         end do
         do i = 1, m
            pivot_re(i) = a(i, i, 1) + b(j, j, 1) - real(shift)
            pivot_im(i) = a(i, i, 2) + b(j, j, 2) - aimag(shift)
         end do
         squares = pivot_re**2 + pivot_im**2
         pivot_re = pivot_re/squares
         pivot_im = -pivot_im/squares
         do i = m, 1, -1
            y = cmplx(re(i), im(i), dp)*cmplx(pivot_re(i), pivot_im(i), dp)
            x(i, j, :) = [real(y), aimag(y)]
            ! Whole registers are quicker, and the rows from i on are no longer needed.
            call subtract(min(m, 8*((i + 6)/8)), y, a(:, i, 1), a(:, i, 2), re, im)
         end do
      end do
   end subroutine solve_sylvester

   !> Take a multiple of a column off the first numbers of another.
   pure subroutine subtract(n, factor, column_re, column_im, re, im)
      integer, intent(in) :: n
      complex(dp), intent(in) :: factor
      real(dp), intent(in) :: column_re(n), column_im(n)
      real(dp), intent(inout) :: re(n), im(n)

      re = re - real(factor)*column_re + aimag(factor)*column_im
      im = im - real(factor)*column_im - aimag(factor)*column_re
   end subroutine subtract
end module pyhelium_sylvester
