!> Linear algebra on a few long complex vectors, in one threaded pass over memory. Internal.
!>
!> A vector is taken as real numbers, with real and imaginary parts in turn. The sums then vectorise
!> without shuffles, and are done while the next numbers are on their way from memory. The threads
!> take segments of the vectors, whose limits depend only on the length.
module pyhelium_vectors
   use, intrinsic :: iso_fortran_env, only: dp => real64, int64
   implicit none
   private
   public :: combine, inner_products, copy_spans

   integer, parameter :: lanes = 8
   !> The sums of this many numbers are held in registers together.
   integer, parameter :: group = 2*lanes
   !> This many numbers of each vector are held in the cache together.
   integer, parameter :: chunk = 8*group
   !> A vector gets one more segment for every min_segment numbers, up to max_segments.
   integer, parameter :: max_segments = 256, min_segment = 16*chunk

contains

   !> Compute y = [x, extra] weights, or add that to y. A group of x is read before the same group
   !> of y is written, so y may be part of x.
   subroutine combine(x, extra, weights, y, add)
      real(dp), pointer, contiguous, intent(in) :: x(:, :)      !! the sources, by (number, vector)
      real(dp), pointer, contiguous, intent(in) :: extra(:, :)  !! one more source, or none
      complex(dp), contiguous, intent(in) :: weights(:, :)      !! by (source, vector of y)
      real(dp), pointer, contiguous, intent(in) :: y(:, :)      !! the results, by (number, vector)
      logical, intent(in) :: add                                !! whether to add to y or replace it

      real(dp), target :: last_x(group, size(x, 2)), last_y(group, size(y, 2))
      real(dp), target :: last_extra(group, size(extra, 2))
      integer(int64) :: whole
      integer :: segment, segments, left

      whole = size(x, 1, int64)/group*group
      segments = segment_count(whole)
      left = int(size(x, 1, int64) - whole)
      ! The numbers after the last whole group are done in copies that are padded with zeros.
      call pad(x(whole + 1:, :), last_x)
      call pad(extra(whole + 1:, :), last_extra)
      call pad(y(whole + 1:, :), last_y)
      call combine_groups(0_int64, int(group, int64), last_x, last_extra, weights, last_y, add)
      y(whole + 1:, :) = last_y(:left, :)
      !$omp parallel do schedule(dynamic, 2) default(none) &
      !$omp shared(x, extra, weights, y, add, whole, segments) if (segments > 2)
      do segment = 1, segments
         call combine_groups(segment_end(segment - 1, segments, whole, group), &
                             segment_end(segment, segments, whole, group), &
                             x, extra, weights, y, add)
      end do
   end subroutine combine

   !> Do the work of `combine` on the numbers from + 1 to upto, which must be whole groups.
   subroutine combine_groups(from, upto, x, extra, weights, y, add)
      integer(int64), intent(in) :: from, upto
      real(dp), pointer, contiguous, intent(in) :: x(:, :), extra(:, :), y(:, :)
      complex(dp), contiguous, intent(in) :: weights(:, :)
      logical, intent(in) :: add

      real(dp) :: total(group, size(y, 2))
      logical :: used(size(x, 2))
      integer(int64) :: i
      integer :: to

      used = .not. all(abs(weights(:size(x, 2), :)) <= 0, dim=2)
      do i = from, upto - group, group
         do to = 1, size(y, 2)
            call weighted_sum(size(x, 1, int64), size(x, 2), size(extra, 2), used, weights(:, to), &
                              i, x, extra, total(:, to))
         end do
         do to = 1, size(y, 2)
            call store(total(:, to), add, y(i + 1:i + group, to))
         end do
      end do
   end subroutine combine_groups

   !> Sum weight times source on one group. The sum is p + i q, where p is summed with the real
   !> parts of the weights, and q with their imaginary parts.
   subroutine weighted_sum(n, count, extras, used, weights, i, x, extra, total)
      integer(int64), intent(in) :: n                        !! the numbers in a vector
      integer, intent(in) :: count, extras                   !! the vectors in x and in extra
      logical, intent(in) :: used(count)                     !! false for a source to skip
      complex(dp), intent(in) :: weights(count + extras)     !! the weight of each source
      integer(int64), intent(in) :: i                        !! the numbers before this group
      real(dp), intent(in) :: x(n, count), extra(n, extras)  !! the sources
      real(dp), intent(out) :: total(group)                  !! the sum

      real(dp), dimension(lanes) :: p1, p2, q1, q2
      real(dp) :: re, im
      integer :: source, l

      p1 = 0
      p2 = 0
      q1 = 0
      q2 = 0
      if (extras > 0) then
         p1 = real(weights(count + 1), dp)*extra(i + 1:i + lanes, 1)
         p2 = real(weights(count + 1), dp)*extra(i + lanes + 1:i + group, 1)
         q1 = aimag(weights(count + 1))*extra(i + 1:i + lanes, 1)
         q2 = aimag(weights(count + 1))*extra(i + lanes + 1:i + group, 1)
      end if
      do source = 1, count
         if (.not. used(source)) cycle
         re = real(weights(source), dp)
         im = aimag(weights(source))
         !$omp simd
         do l = 1, lanes
            p1(l) = p1(l) + re*x(i + l, source)
            q1(l) = q1(l) + im*x(i + l, source)
            p2(l) = p2(l) + re*x(i + lanes + l, source)
            q2(l) = q2(l) + im*x(i + lanes + l, source)
         end do
      end do
      do l = 1, lanes, 2
         total(l) = p1(l) - q1(l + 1)
         total(l + 1) = p1(l + 1) + q1(l)
         total(lanes + l) = p2(l) - q2(l + 1)
         total(lanes + l + 1) = p2(l + 1) + q2(l)
      end do
   end subroutine weighted_sum

   !> Add one group's total to y, or replace y with it.
   pure subroutine store(total, add, y)
      real(dp), intent(in) :: total(group)
      logical, intent(in) :: add
      real(dp), intent(inout) :: y(group)

      if (add) then
         y = y + total
      else
         y = total
      end if
   end subroutine store

   !> Compute products(a, b) = sum of conjg(x(:, a)) y(:, b). The segments are summed in a fixed
   !> order, so the number of threads does not change the result.
   subroutine inner_products(x, y, products)
      real(dp), contiguous, intent(in) :: x(:, :), y(:, :)  !! (number, vector)
      complex(dp), intent(out) :: products(:, :)

      real(dp) :: last_x(chunk, size(x, 2)), last_y(chunk, size(y, 2))
      complex(dp), allocatable :: partial(:, :, :)
      integer(int64) :: whole
      integer :: segment, segments

      whole = size(x, 1, int64)/chunk*chunk
      segments = segment_count(whole)
      allocate (partial(size(x, 2), size(y, 2), 0:segments))
      call pad(x(whole + 1:, :), last_x)
      call pad(y(whole + 1:, :), last_y)
      call multiply_chunks(0_int64, int(chunk, int64), last_x, last_y, partial(:, :, 0))
      !$omp parallel do schedule(dynamic, 2) default(none) &
      !$omp shared(x, y, partial, whole, segments) if (segments > 2)
      do segment = 1, segments
         call multiply_chunks(segment_end(segment - 1, segments, whole, chunk), &
                              segment_end(segment, segments, whole, chunk), &
                              x, y, partial(:, :, segment))
      end do
      products = sum(partial, dim=3)
   end subroutine inner_products

   !> Do the work of `inner_products` on the numbers from + 1 to upto, which must be whole chunks.
   subroutine multiply_chunks(from, upto, x, y, products)
      integer(int64), intent(in) :: from, upto
      real(dp), contiguous, intent(in) :: x(:, :), y(:, :)
      complex(dp), intent(out) :: products(:, :)

      real(dp) :: right(chunk, 2, size(y, 2)), sums(lanes, 2, size(y, 2), size(x, 2))
      integer(int64) :: i
      integer :: a, b

      sums = 0
      do i = from, upto - chunk, chunk
         do b = 1, size(y, 2)
            call pair_with_rotated(y(i + 1:i + chunk, b), right(:, :, b))
         end do
         do a = 1, size(x, 2)
            do b = 1, size(y, 2)
               call add_dot(x(i + 1:i + chunk, a), right(:, :, b), sums(:, :, b, a))
            end do
         end do
      end do
      products = transpose(cmplx(sum(sums(:, 1, :, :), dim=1), sum(sums(:, 2, :, :), dim=1), dp))
   end subroutine multiply_chunks

   !> Return y and -i y. Their real dot products with x are the two parts of conjg(x) y.
   pure subroutine pair_with_rotated(y, both)
      real(dp), intent(in) :: y(2, chunk/2)
      real(dp), intent(out) :: both(2, chunk/2, 2)

      integer :: j

      do j = 1, chunk/2
         both(:, j, 1) = y(:, j)
         both(1, j, 2) = y(2, j)
         both(2, j, 2) = -y(1, j)
      end do
   end subroutine pair_with_rotated

   !> Add the dot products of one chunk with two others to sums that are kept for each lane.
   subroutine add_dot(left, right, sums)
      real(dp), intent(in) :: left(lanes, chunk/lanes), right(lanes, chunk/lanes, 2)
      real(dp), intent(inout) :: sums(lanes, 2)

      real(dp) :: re, im
      integer :: g, l

      !$omp simd private(re, im)
      do l = 1, lanes
         re = 0
         im = 0
         !GCC$ unroll 16
         do g = 1, chunk/lanes
            re = re + left(l, g)*right(l, g, 1)
            im = im + left(l, g)*right(l, g, 2)
         end do
         sums(l, 1) = sums(l, 1) + re
         sums(l, 2) = sums(l, 2) + im
      end do
   end subroutine add_dot

   !> Copy x(from + 1:from + length) to y(to + 1:to + length), for each span.
   subroutine copy_spans(spans, x, y)
      integer(int64), intent(in) :: spans(:, :)  !! each column is a span: from, to and length
      complex(dp), contiguous, intent(in) :: x(:)
      complex(dp), contiguous, intent(inout) :: y(:)

      integer :: span

      !$omp parallel do schedule(static, 32) default(none) shared(spans, x, y) &
      !$omp if (sum(spans(3, :)) > 8*min_segment)
      do span = 1, size(spans, 2)
         y(spans(2, span) + 1:spans(2, span) + spans(3, span)) = &
            x(spans(1, span) + 1:spans(1, span) + spans(3, span))
      end do
   end subroutine copy_spans

   !> Copy short vectors into longer ones, and fill the rest with zeros.
   pure subroutine pad(short, padded)
      real(dp), intent(in) :: short(:, :)
      real(dp), intent(out) :: padded(:, :)

      padded = 0
      padded(:size(short, 1), :) = short
   end subroutine pad

   !> Return the number of segments that a vector of this length is cut into.
   pure function segment_count(length) result(segments)
      integer(int64), intent(in) :: length
      integer :: segments

      segments = int(min(int(max_segments, int64), length/min_segment + 1))
   end function segment_count

   !> Return the last number of a segment, if the length of each is a multiple of `unit`.
   pure function segment_end(segment, segments, length, unit)
      integer, intent(in) :: segment, segments, unit
      integer(int64), intent(in) :: length
      integer(int64) :: segment_end

      segment_end = segment*(length/unit)/segments*unit
   end function segment_end
end module pyhelium_vectors
