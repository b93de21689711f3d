!> Small dense products inside threaded loops, and the memory that they like. Internal.
!>
!> This is not left to BLAS, whose own threads would fight with OpenMP's.
module pyhelium_dense
   use, intrinsic :: iso_c_binding, only: c_intptr_t, c_loc
   use, intrinsic :: iso_fortran_env, only: dp => real64
   implicit none
   private
   public :: multiply, new_aligned

contains

   !> c = a b, in blocks of 8 by 4 that stay in registers.
   pure subroutine multiply(m, n, k, a, b, c)
      integer, intent(in) :: m  !! a multiple of 8
      integer, intent(in) :: n  !! a multiple of 4
      integer, intent(in) :: k
      real(dp), intent(in) :: a(m, k), b(k, n)
      real(dp), intent(out) :: c(m, n)

      real(dp), dimension(8) :: c1, c2, c3, c4
      integer :: i, j, p, lane

      do i = 0, m - 8, 8
         do j = 0, n - 4, 4
            c1 = 0
            c2 = 0
            c3 = 0
            c4 = 0
            do p = 1, k
               !$omp simd
               do lane = 1, 8
                  c1(lane) = c1(lane) + a(i + lane, p)*b(p, j + 1)
                  c2(lane) = c2(lane) + a(i + lane, p)*b(p, j + 2)
                  c3(lane) = c3(lane) + a(i + lane, p)*b(p, j + 3)
                  c4(lane) = c4(lane) + a(i + lane, p)*b(p, j + 4)
               end do
            end do
            c(i + 1:i + 8, j + 1) = c1
            c(i + 1:i + 8, j + 2) = c2
            c(i + 1:i + 8, j + 3) = c3
            c(i + 1:i + 8, j + 4) = c4
         end do
      end do
   end subroutine multiply

   !> Work space that starts on a cache line, so that no vector load straddles two.
   subroutine new_aligned(count, store, work)
      integer, intent(in) :: count
      real(dp), allocatable, target, intent(out) :: store(:)  !! owns the memory
      real(dp), pointer, contiguous, intent(out) :: work(:)   !! count numbers within it

      integer :: skip

      allocate (store(count + 8))
      skip = int(modulo(-transfer(c_loc(store), 0_c_intptr_t), 64_c_intptr_t))/8
      work => store(skip + 1:skip + count)
   end subroutine new_aligned
end module pyhelium_dense
