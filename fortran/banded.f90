!> Products and solves with a real band, band(d, i) = M(i, i + d), on many vectors at once.
!>
!> The vectors are the rows of x, so the inner loops have unit stride. For complex vectors, pass the
!> real and the imaginary parts as rows of their own.
module pyhelium_banded
   use, intrinsic :: iso_fortran_env, only: dp => real64
   use pyhelium_status, only: status_ok, status_bad_shape, status_singular
   implicit none
   private
   public :: banded_product, banded_solve

   integer, parameter :: chunk = 64  ! vectors that a thread takes at a time

contains

   !> y(v, :) = M x(v, :)
   subroutine banded_product(band, x, y, status)
      real(dp), intent(in) :: band(:, :)               !! (-w:w, n)
      real(dp), contiguous, intent(in) :: x(:, :)      !! (vectors, n)
      real(dp), contiguous, intent(out) :: y(:, :)     !! (vectors, n)
      integer, intent(out) :: status

      integer :: w, n, i, d

      status = check_shapes(band, x)
      if (any(shape(y) /= shape(x))) status = status_bad_shape
      if (status /= status_ok) return
      w = size(band, 1)/2
      n = size(band, 2)
      !$omp parallel do default(none) shared(band, x, y, w, n) private(d) if (size(x, 1) > chunk)
      do i = 1, n
         y(:, i) = 0
         do d = max(-w, 1 - i), min(w, n - i)
            y(:, i) = y(:, i) + band(w + 1 + d, i)*x(:, i + d)
         end do
      end do
   end subroutine banded_product

   !> x(v, :) = inverse(M) x(v, :). It does not pivot, which suits a definite M such as the overlap.
   subroutine banded_solve(band, x, status)
      real(dp), intent(in) :: band(:, :)              !! (-w:w, n)
      real(dp), contiguous, intent(inout) :: x(:, :)  !! (vectors, n); unchanged on failure
      integer, intent(out) :: status

      real(dp), allocatable :: lu(:, :)
      integer :: w, n, first, last, i, d, v

      status = check_shapes(band, x)
      if (status /= status_ok) return
      w = size(band, 1)/2
      n = size(band, 2)
      allocate (lu(-w:w, n))
      lu(:, :) = band
      do i = 1, n
         if (.not. abs(lu(0, i)) > 0) then
            status = status_singular
            return
         end if
         do d = 1, min(w, n - i)
            lu(-d, i + d) = lu(-d, i + d)/lu(0, i)
            lu(1 - d:w - d, i + d) = lu(1 - d:w - d, i + d) - lu(-d, i + d)*lu(1:w, i)
         end do
      end do

      !$omp parallel do default(none) shared(lu, x, w, n) private(last, i, d, v)
      do first = 1, size(x, 1), chunk
         last = min(size(x, 1), first + chunk - 1)
         do i = 2, n
            do d = max(-w, 1 - i), -1
               !$omp simd
               do v = first, last
                  x(v, i) = x(v, i) - lu(d, i)*x(v, i + d)
               end do
            end do
         end do
         do i = n, 1, -1
            do d = 1, min(w, n - i)
               !$omp simd
               do v = first, last
                  x(v, i) = x(v, i) - lu(d, i)*x(v, i + d)
               end do
            end do
            x(first:last, i) = x(first:last, i)*(1/lu(0, i))
         end do
      end do
   end subroutine banded_solve

   pure function check_shapes(band, x) result(status)
      real(dp), intent(in) :: band(:, :), x(:, :)
      integer :: status

      status = status_ok
      if (mod(size(band, 1), 2) /= 1 .or. size(x, 2) /= size(band, 2)) status = status_bad_shape
   end function check_shapes
end module pyhelium_banded
