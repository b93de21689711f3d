! The jobs of vectors.f90. A chunk of each vector is copied into the cache in the working precision,
! and is worked on while a later one is on its way from memory. Much of a large state is zero, as
! the wave has not got there, and such chunks are passed over. That changes no bit of a sum.

!> Compute y = x weights on some spans, or add that to y.
subroutine combine_spans(spans, x, weights, y, add)
   integer(int64), intent(in) :: spans(:, :)      !! each column is a span's offset and length
   type(stored_vector), intent(in) :: x(:), y(:)  !! the sources and the results
   complex(dp), intent(in) :: weights(:, :)       !! by (source, result)
   logical, intent(in) :: add                     !! whether to add to y or to replace it

   real(wp), allocatable, target :: store(:)
   real(wp), pointer, contiguous :: work(:), sources(:), sums(:)
   real(wp) :: factors(size(x), 2*size(y) + 2*mod(size(y), 2))
   integer(int64) :: before
   integer :: span, count, m, to

   ! A sum is p + i q, where p takes the real parts of the weights, and q their imaginary parts.
   factors = 0
   factors(:, 1:2*size(y):2) = real(weights, wp)
   factors(:, 2:2*size(y):2) = real(aimag(weights), wp)
   call new_aligned(chunk*sum(shape(factors)), store, work)
   sources => work(:chunk*size(x))
   sums => work(chunk*size(x) + 1:)
   do span = 1, size(spans, 2)
      do before = 2*spans(1, span), 2*sum(spans(:, span)) - 1, chunk
         count = int(min(int(chunk, int64), 2*sum(spans(:, span)) - before))
         if (are_zero(x, before/2, count/2)) then
            do to = 1, merge(0, size(y), add)
               call clear(y(to), before/2, count/2)
            end do
            cycle
         end if
         m = rounded_up(count, cache_line)
         call load_chunks(x, before, count, m, sources)
         call multiply(m, size(factors, 2), size(x), sources, factors, sums)
         do to = 1, size(y)
            call store_chunk(m, sums(2*m*(to - 1) + 1:), before, count, add, y(to))
         end do
      end do
   end do
end subroutine combine_spans

!> Compute products(a, b) = sum of conjg(x(a)) y(b) over some spans.
subroutine multiply_spans(spans, x, y, products)
   integer(int64), intent(in) :: spans(:, :)  !! each column is a span's offset and length
   type(stored_vector), intent(in) :: x(:), y(:)
   complex(dp), intent(out) :: products(:, :)

   real(wp), allocatable, target :: store(:)
   real(wp), pointer, contiguous :: work(:), left(:), right(:), rotated(:), sums(:, :, :, :)
   integer(int64) :: before
   integer :: span, count

   call new_aligned(chunk*(size(x) + size(y) + 1) + 2*lanes*size(products), store, work)
   left => work(:chunk*size(x))
   right => work(size(left) + 1:size(left) + chunk*size(y))
   rotated => work(size(left) + size(right) + 1:size(left) + size(right) + chunk)
   sums(1:lanes, 1:2, 1:size(x), 1:size(y)) => work(size(left) + size(right) + chunk + 1:)
   sums = 0
   do span = 1, size(spans, 2)
      do before = 2*spans(1, span), 2*sum(spans(:, span)) - 1, chunk
         count = int(min(int(chunk, int64), 2*sum(spans(:, span)) - before))
         if (are_zero(y, before/2, count/2)) cycle
         call load_chunks(x, before, count, chunk, left)
         call load_chunks(y, before, count, chunk, right)
         call add_dots(size(x), size(y), left, right, rotated, sums)
      end do
   end do
   products = cmplx(sum(sums(:, 1, :, :), dim=1), sum(sums(:, 2, :, :), dim=1), dp)
end subroutine multiply_spans

!> The real dot products of x with y and with -i y are the two parts of conjg(x) y. Add them to
!> sums that are kept for each lane.
subroutine add_dots(nx, ny, x, y, rotated, sums)
   integer, intent(in) :: nx, ny
   real(wp), intent(in) :: x(chunk, nx), y(chunk, ny)
   real(wp), intent(out) :: rotated(chunk)
   real(wp), intent(inout) :: sums(lanes, 2, nx, ny)

   real(wp) :: re, im
   integer :: a, b, j, l

   do b = 1, ny
      do j = 1, chunk, 2
         rotated(j) = y(j + 1, b)
         rotated(j + 1) = -y(j, b)
      end do
      do a = 1, nx
         !$omp simd private(re, im)
         do l = 1, lanes
            re = 0
            im = 0
            !GCC$ unroll 16
            do j = 0, chunk/lanes - 1
               re = re + x(j*lanes + l, a)*y(j*lanes + l, b)
               im = im + x(j*lanes + l, a)*rotated(j*lanes + l)
            end do
            sums(l, 1, a, b) = sums(l, 1, a, b) + re
            sums(l, 2, a, b) = sums(l, 2, a, b) + im
         end do
      end do
   end do
end subroutine add_dots

!> Copy a chunk of each vector, padded with zeros to the length m, and ask for a later one.
subroutine load_chunks(x, before, count, m, chunks)
   type(stored_vector), intent(in) :: x(:)
   integer(int64), intent(in) :: before  !! the real numbers before the chunk
   integer, intent(in) :: count, m       !! the real numbers in it, and the room for them
   real(wp), intent(out) :: chunks(m, size(x))

   integer :: v

   do v = 1, size(x)
      call prefetch_numbers(x(v), before/2, chunk/2, ahead=2*chunk)
      if (x(v)%is_single) then
         call from_single(count, x(v)%single(before + 1:), chunks(:, v))
      else
         call from_double(count, x(v)%double(before + 1:), chunks(:, v))
      end if
      if (count < m) chunks(count + 1:, v) = 0
   end do
end subroutine load_chunks

!> Add p + i q to a chunk of y, or replace that chunk with it.
subroutine store_chunk(m, sums, before, count, add, y)
   integer, intent(in) :: m
   real(wp), intent(inout) :: sums(m, 2)  !! p and q; p is overwritten
   integer(int64), intent(in) :: before   !! the real numbers before the chunk
   integer, intent(in) :: count           !! the real numbers in it
   logical, intent(in) :: add
   type(stored_vector), intent(in) :: y

   integer :: j

   do j = 1, m/cache_line*cache_line, 2
      sums(j, 1) = sums(j, 1) - sums(j + 1, 2)
      sums(j + 1, 1) = sums(j + 1, 1) + sums(j, 2)
   end do
   call prefetch_numbers(y, before/2, chunk/2, ahead=2*chunk)
   call store_numbers(count, sums(:, 1), before, add, y)
end subroutine store_chunk

!> Add some real numbers to those of y that follow the first `before`, or replace those.
subroutine store_numbers(count, numbers, before, add, y)
   integer, intent(in) :: count
   real(wp), intent(in) :: numbers(count)
   integer(int64), intent(in) :: before
   logical, intent(in) :: add
   type(stored_vector), intent(in) :: y

   if (y%is_single) then
      call to_single(count, numbers, add, y%single(before + 1:))
   else
      call to_double(count, numbers, add, y%double(before + 1:))
   end if
end subroutine store_numbers
