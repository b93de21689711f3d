!> The threaded product of a real sparse matrix with a complex vector. Internal.
!>
!> Memory bandwidth limits its speed. A real entry takes 12 bytes, where a complex one takes 20.
module pyhelium_sparse
   use, intrinsic :: iso_fortran_env, only: dp => real64, int64
   implicit none
   private
   public :: sparse_product

contains

   !> Compute y = factor A x, or y = y + factor A x. A is in compressed rows that count from zero.
   subroutine sparse_product(pointers, columns, values, factor, x, y, add)
      integer(int64), contiguous, intent(in) :: pointers(0:)  !! where each row of A starts
      integer, contiguous, intent(in) :: columns(0:)          !! the column of each entry
      real(dp), contiguous, intent(in) :: values(0:)          !! the value of each entry
      complex(dp), intent(in) :: factor                       !! multiplies the whole matrix
      complex(dp), contiguous, intent(in) :: x(0:)            !! the vector
      complex(dp), contiguous, intent(inout) :: y(0:)         !! the result
      logical, intent(in) :: add                              !! whether to add to y or replace it

      real(dp) :: sums(2, 0:3)  ! Four separate sums hide the latency of an addition.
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

   !> Return the real and the imaginary part as an array.
   pure function parts(z)
      complex(dp), intent(in) :: z
      real(dp) :: parts(2)

      parts(1) = real(z, dp)
      parts(2) = aimag(z)
   end function parts
end module pyhelium_sparse
