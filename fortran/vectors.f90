!> Linear algebra on a few long vectors, in one threaded pass over memory. Internal.
module pyhelium_vectors
   use, intrinsic :: iso_fortran_env, only: dp => real64, int64
   implicit none
   private
   public :: combine, inner_products

   integer, parameter :: chunk = 256  ! elements of each vector that are in the cache together
   integer, parameter :: parts = 256  ! partial sums; fixed, so that threads do not change a sum
   integer, parameter :: worth_threads = 16*chunk

contains

   !> y = x weights, or y + x weights. A chunk of x is read before it is written, so y may be x.
   subroutine combine(x, weights, y, add)
      complex(dp), pointer, contiguous, intent(in) :: x(:, :), y(:, :)  !! (element, vector)
      complex(dp), intent(in) :: weights(:, :)                          !! (vector of x, of y)
      logical, intent(in) :: add

      real(dp), allocatable :: total(:, :, :)
      real(dp) :: part(chunk, 2)
      integer(int64) :: first, last
      integer :: from, to, count

      !$omp parallel default(none) shared(x, weights, y, add) &
      !$omp private(total, part, last, from, to, count) if (size(x, 1, int64) > worth_threads)
      allocate (total(chunk, 2, size(y, 2)))
      !$omp do schedule(static)
      do first = 1, size(x, 1, int64), chunk
         last = min(size(x, 1, int64), first + chunk - 1)
         count = int(last - first) + 1
         if (.not. add) total = 0
         do to = 1, merge(size(y, 2), 0, add)
            call split(count, y(first:last, to), total(:, :, to))
         end do
         do from = 1, size(x, 2)
            call split(count, x(first:last, from), part)
            do to = 1, size(y, 2)
               call add_product(weights(from, to), part, total(:, :, to))
            end do
         end do
         do to = 1, size(y, 2)
            y(first:last, to) = cmplx(total(:count, 1, to), total(:count, 2, to), dp)
         end do
      end do
      !$omp end do
      deallocate (total)
      !$omp end parallel
   end subroutine combine

   !> products(a, b) = sum of conjg(x(:, a)) y(:, b)
   subroutine inner_products(x, y, products)
      complex(dp), contiguous, intent(in) :: x(:, :), y(:, :)  !! (element, vector)
      complex(dp), intent(out) :: products(:, :)

      complex(dp), allocatable :: partial(:, :, :)
      real(dp), allocatable :: right(:, :, :)
      real(dp) :: left(chunk, 2)
      integer(int64) :: chunks, piece, first, last
      integer :: part, used, a, b

      chunks = (size(x, 1, int64) + chunk - 1)/chunk
      used = int(min(int(parts, int64), chunks))
      allocate (partial(size(x, 2), size(y, 2), used), source=(0.0_dp, 0.0_dp))
      !$omp parallel default(none) shared(x, y, partial, chunks, used) &
      !$omp private(left, right, piece, first, last, a, b) if (size(x, 1, int64) > worth_threads)
      allocate (right(chunk, 2, size(y, 2)))
      !$omp do schedule(static)
      do part = 1, used
         do piece = (part - 1)*chunks/used, part*chunks/used - 1
            first = piece*chunk + 1
            last = min(size(x, 1, int64), first + chunk - 1)
            do b = 1, size(y, 2)
               call split(int(last - first) + 1, y(first:last, b), right(:, :, b))
            end do
            do a = 1, size(x, 2)
               call split(int(last - first) + 1, x(first:last, a), left)
               do b = 1, size(y, 2)
                  partial(a, b, part) = partial(a, b, part) + dot(left, right(:, :, b))
               end do
            end do
         end do
      end do
      !$omp end do
      deallocate (right)
      !$omp end parallel
      products = sum(partial, dim=3)
   end subroutine inner_products

   !> Real and imaginary parts apart, which vectorise without shuffles, padded with zeros.
   pure subroutine split(count, z, part)
      integer, intent(in) :: count
      complex(dp), intent(in) :: z(count)
      real(dp), intent(out) :: part(chunk, 2)

      integer :: i

      do i = 1, count
         part(i, 1) = real(z(i), dp)
         part(i, 2) = aimag(z(i))
      end do
      if (count < chunk) part(count + 1:, :) = 0
   end subroutine split

   pure subroutine add_product(weight, part, total)
      complex(dp), intent(in) :: weight
      real(dp), intent(in) :: part(chunk, 2)
      real(dp), intent(inout) :: total(chunk, 2)

      integer :: i

      do i = 1, chunk
         total(i, 1) = total(i, 1) + real(weight, dp)*part(i, 1) - aimag(weight)*part(i, 2)
         total(i, 2) = total(i, 2) + real(weight, dp)*part(i, 2) + aimag(weight)*part(i, 1)
      end do
   end subroutine add_product

   function dot(left, right)
      real(dp), intent(in) :: left(chunk, 2), right(chunk, 2)
      complex(dp) :: dot

      real(dp) :: rr, ii, ri, ir
      integer :: i

      rr = 0
      ii = 0
      ri = 0
      ir = 0
      !$omp simd reduction(+:rr, ii, ri, ir)
      do i = 1, chunk
         rr = rr + left(i, 1)*right(i, 1)
         ii = ii + left(i, 2)*right(i, 2)
         ri = ri + left(i, 1)*right(i, 2)
         ir = ir + left(i, 2)*right(i, 1)
      end do
      dot = cmplx(rr + ii, ri - ir, dp)
   end function dot
end module pyhelium_vectors
