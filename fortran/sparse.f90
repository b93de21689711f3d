!> The threaded product of a real sparse matrix with a complex vector. Internal.
!>
!> It is bound by memory, and reads 12 bytes an entry where a complex matrix takes 20.
module pyhelium_sparse
   use, intrinsic :: iso_fortran_env, only: dp => real64, int64
   implicit none
   private
   public :: sparse_product

contains

   !> y = factor A x, or y + factor A x, for A in compressed rows that count from zero.
   subroutine sparse_product(pointers, columns, values, factor, x, y, add)
      integer(int64), contiguous, intent(in) :: pointers(0:)
      integer, contiguous, intent(in) :: columns(0:)
      real(dp), contiguous, intent(in) :: values(0:)
      complex(dp), intent(in) :: factor
      complex(dp), contiguous, intent(in) :: x(0:)
      complex(dp), contiguous, intent(inout) :: y(0:)
      logical, intent(in) :: add

      real(dp) :: sums(2, 0:3)  ! four at a time, to hide the latency of an addition
      integer(int64) :: row, entry, rest
      integer :: lane

      !$omp parallel do default(none) schedule(dynamic, 256) private(sums, entry, rest, lane) &
      !$omp shared(pointers, columns, values, factor, x, y, add)
      do row = 0, size(y, kind=int64) - 1
         sums = 0
         rest = pointers(row + 1) - mod(pointers(row + 1) - pointers(row), 4_int64)
         do entry = pointers(row), rest - 1, 4
            do lane = 0, 3
               sums(:, lane) = sums(:, lane) + values(entry + lane)*parts(x(columns(entry + lane)))
            end do
         end do
         do entry = rest, pointers(row + 1) - 1
            sums(:, 0) = sums(:, 0) + values(entry)*parts(x(columns(entry)))
         end do
         if (.not. add) y(row) = 0
         y(row) = y(row) + factor*cmplx(sum(sums(1, :)), sum(sums(2, :)), dp)
      end do
   end subroutine sparse_product

   pure function parts(z)
      complex(dp), intent(in) :: z
      real(dp) :: parts(2)

      parts(1) = real(z, dp)
      parts(2) = aimag(z)
   end function parts
end module pyhelium_sparse
