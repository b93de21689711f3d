! Apply some terms of a product on one patch of the triangle. A thread goes down the patch row by
! row. Row i of the result needs the rows i - w to i + w of the state, where w = k - 1 is the
! half-width of a band. They are kept in a ring buffer, which stays in the thread's cache.
!
! Each band is divided by its scale on the patch, and the weights are multiplied to make up for it.
! That keeps r2^lambda and r1^(-lambda - 1) within the range of single precision.

!> Set a job's part of a patch of y to the sum of some terms applied to x, or add that sum to it.
subroutine apply_patch(table, terms, patch, unit, input, x, output, y, add)
   type(term_table), intent(in) :: table     !! the operator
   integer, intent(in) :: terms(:)           !! the terms to apply, in increasing order; may be none
   type(product_patch), intent(in) :: patch  !! the part of y to compute
   real(dp), intent(in) :: unit              !! x is divided by this, and the sum multiplied by it
   type(packed_slab), intent(in) :: input    !! the rows of x, which cover the patch and its halo
   type(packed_slab), intent(in) :: output   !! the rows of y, which cover the patch
   type(held_vector), intent(in) :: x(:)     !! the operands
   type(stored_vector), intent(in) :: y      !! the result, whose numbers are changed
   logical, intent(in) :: add                !! whether to add to y or to replace it

   real(wp), allocatable, target :: store(:)
   real(wp), pointer, contiguous :: work(:)
   logical :: is_source(size(x)*input%channels)
   integer :: w, c, ring_end, inner_end, sums_end

   if (add .and. size(terms) == 0) return
   is_source = .false.
   do c = 1, size(terms)
      is_source(table%source(terms(c))) = .true.
   end do
   ! One aligned allocation is cut into the four work arrays of apply_rows.
   w = size(table%bands, 1)/2
   ring_end = padded_width*2*(2*w + 1)*count(is_source)
   inner_end = ring_end + strip_width*(2*w + 1)*size(table%bands, 3)
   sums_end = inner_end + strip_width*2*(input%channels + 1)
   call new_aligned(sums_end + padded_width*2, store, work)
   call apply_rows(table, terms, pack([(c, c=1, size(is_source))], is_source), patch, unit, &
                   input, x, output, y, add, w, work(:ring_end), work(ring_end + 1:inner_end), &
                   work(inner_end + 1:sums_end), work(sums_end + 1:))
end subroutine apply_patch

!> Do the work of apply_patch. In the work arrays, an index of length 2 is the real or the
!> imaginary part.
subroutine apply_rows(table, terms, sources, patch, unit, input, x, output, y, add, w, &
                      ring, inner, sums, halfway)
   type(term_table), intent(in) :: table           !! the operator
   integer, intent(in) :: terms(:)                 !! the terms to apply, in increasing order
   integer, intent(in) :: sources(:)               !! the sources that they read, likewise
   type(product_patch), intent(in) :: patch        !! the part of y to compute
   real(dp), intent(in) :: unit                    !! the unit in which the work arrays count
   type(packed_slab), intent(in) :: input, output  !! the rows of x and of y
   type(held_vector), intent(in) :: x(:)           !! the operands
   type(stored_vector), intent(in) :: y            !! the result, whose numbers are changed
   logical, intent(in) :: add                      !! whether to add to y or to replace it
   integer, intent(in) :: w                        !! the half-width of a band
   !> The ring buffer. It has row i at modulo(i, 2w + 1), and column j at j - patch%column + w + 1.
   real(wp), intent(out) :: ring(padded_width, 2, 0:2*w, size(sources))
   !> The scaled bands on the patch's columns, transposed so that j is the fastest index.
   real(wp), intent(out) :: inner(strip_width, 0:2*w, size(table%bands, 3))
   !> One row of the result in each channel. Channel 0 holds the current term, before its weights.
   real(wp), intent(out) :: sums(strip_width, 2, 0:input%channels)
   !> One row of the current term, after the outer pass and before the inner one.
   real(wp), intent(out) :: halfway(padded_width, 2)

   real(wp), allocatable :: outer(:, :), near_ring(:, :, :), near(:, :, :)
   complex(wp), allocatable :: weights(:)
   real(dp) :: gains(size(terms)), outer_gains(size(table%bands, 3))
   integer :: i, j, c, d, n, term, source, band, length, first_near, last_column, multipoles, turn
   integer :: operands(size(sources)), channels(size(sources))
   logical, dimension(input%channels) :: is_target, is_open
   logical :: is_outer(size(table%bands, 3))

   operands = (sources - 1)/input%channels + 1
   channels = sources - (operands - 1)*input%channels
   call prepare_patch(table, terms, patch, w, inner, gains, weights, is_target)
   is_outer = .false.
   do c = 1, size(terms)
      is_outer(table%outer(terms(c))) = .true.
   end do
   outer_gains = 1/patch%outer_scale
   ! The near tensors are needed only if the patch comes within w of the diagonal.
   multipoles = max(0, maxval(table%multipole(terms)))
   if (patch%first - w > patch%last_column) multipoles = 0
   n = 0
   if (multipoles > 0) n = rounded_up(2*count(operands == 1), cache_line)
   allocate (near_ring(n, -3*w:2*w, 0:2*w), source=0.0_wp)
   allocate (outer(0:2*w, size(table%bands, 3)), near(n, rounded_up(multipoles, 4), 0:w))
   sums = 0
   is_open = patch%is_open
   do i = patch%first - w, patch%first + w - 1
      do c = 1, size(sources)
         call prefetch_source(input, x(operands(c)), channels(c), w, i + 1, patch)
      end do
      call load_row(input, x, unit, operands, channels, w, i, patch, ring, near_ring)
   end do

   do i = patch%first, patch%last
      call load_row(input, x, unit, operands, channels, w, i + w, patch, ring, near_ring)
      if (i == max(patch%first, input%width + 1)) is_open = is_open .and. input%far
      last_column = min(i, patch%last_column)
      first_near = max(patch%column, i - w)
      length = rounded_up(last_column - patch%column + 1, lanes)
      ! Put this row of each band in the ring's order, which is cheaper than moving the ring.
      turn = modulo(i - w, 2*w + 1)
      do band = 1, size(is_outer)
         if (.not. is_outer(band)) cycle
         associate (row => table%bands(:, i, band))
            outer(turn:, band) = real(row(:2*w + 1 - turn)*outer_gains(band), wp)
            outer(:turn - 1, band) = real(row(2*w + 2 - turn:)*outer_gains(band), wp)
         end associate
      end do
      if (multipoles > 0) then
         do j = first_near, last_column
            call near_diagonal(table, w, i, j, n, size(near, 2), near_ring, near(:, :, i - j))
         end do
      end if

      source = 1
      band = 0  ! This is the outer band that made `halfway`, or zero at a new source.
      do c = 1, size(terms)
         term = terms(c)
         if (table%source(term) /= sources(source)) then
            source = source + 1
            band = 0
         end if
         ! Once the ring buffer has left the corner, only the far channels have anything in it.
         if (i - w > input%width .and. .not. input%far(channels(source))) cycle
         if (band == 0) then
            call prefetch_source(input, x(operands(source)), channels(source), w, i + w + 1, patch)
            if (operands(source) == 1 .and. is_open(channels(source))) then
               call prefetch_row(output, y, channels(source), i, patch%column, last_column)
            end if
         end if
         ! The table is sorted so that terms with the same source and outer band use one pass.
         if (table%outer(term) /= band) then
            band = table%outer(term)
            call outer_pass(w, length + rounded_up(2*w, lanes), outer(:, band), &
                            ring(:, :, :, source), halfway)
         end if
         call inner_pass(w, length, inner(:, :, table%inner(term)), halfway, sums(:, :, 0))
         if (table%multipole(term) > 0) then
            ! Near the diagonal a multipole is not a product of bands, so replace those columns.
            do j = first_near, last_column
               sums(j - patch%column + 1, :, 0) = &
                  near(2*source - 1:2*source, table%multipole(term), i - j)*real(gains(c), wp)
            end do
         end if
         do d = table%start(term), table%start(term + 1) - 1
            if (.not. is_open(table%targets(d))) cycle
            call add_scaled(length, weights(d), sums(:, :, 0), sums(:, :, table%targets(d)))
         end do
      end do

      do c = patch%channels(1), patch%channels(2)
         if (.not. is_open(c) .or. (add .and. .not. is_target(c))) cycle
         call write_row(output, y, unit, c, i, patch%column, last_column, &
                        sums(:, 1, c), sums(:, 2, c), add)
         if (is_target(c)) sums(:length, :, c) = 0
      end do
   end do
end subroutine apply_rows

!> Compute what is the same for every row of a patch.
pure subroutine prepare_patch(table, terms, patch, w, inner, gains, weights, is_target)
   type(term_table), intent(in) :: table     !! the operator
   integer, intent(in) :: terms(:)           !! the terms to apply
   type(product_patch), intent(in) :: patch  !! the part of the result to compute
   integer, intent(in) :: w                  !! the half-width of a band
   !> The scaled bands on the patch's columns. Only the inner bands of `terms` are set.
   real(wp), intent(out) :: inner(strip_width, 0:2*w, size(table%bands, 3))
   real(dp), intent(out) :: gains(:)                    !! the factor that scaling gives each term
   complex(wp), allocatable, intent(out) :: weights(:)  !! the table's weights, divided by the gain
   logical, intent(out) :: is_target(:)                 !! whether some term adds to each channel

   logical :: is_ready(size(table%bands, 3))
   integer :: c, d, band, columns

   columns = patch%last_column - patch%column + 1
   allocate (weights(size(table%weights)))
   is_ready = .false.
   is_target = .false.
   do c = 1, size(terms)
      band = table%inner(terms(c))
      gains(c) = 1/(patch%outer_scale(table%outer(terms(c)))*patch%inner_scale(band))
      do d = table%start(terms(c)), table%start(terms(c) + 1) - 1
         weights(d) = cmplx(real(table%weights(d), dp)/gains(c), aimag(table%weights(d))/gains(c), &
                            wp)
         is_target(table%targets(d)) = .true.
      end do
      if (is_ready(band)) cycle
      is_ready(band) = .true.
      inner(:columns, :, band) = &
         real(transpose(table%bands(:, patch%column:patch%column + columns - 1, band)) &
              *(1/patch%inner_scale(band)), wp)
      inner(columns + 1:, :, band) = 0
   end do
end subroutine prepare_patch

!> Ask for what load_row will read of one source for row i.
subroutine prefetch_source(input, x, c, w, i, patch)
   type(packed_slab), intent(in) :: input
   type(held_vector), intent(in) :: x
   integer, intent(in) :: c, w, i
   type(product_patch), intent(in) :: patch

   if (i < 1) return
   call prefetch_row(input, x%pieces(piece(input, i)), c, i, max(1, patch%column - w), &
                     patch%last_column + w)
   ! The columns above the diagonal are stored in later rows.
   if (i + w > patch%last_column) return
   call prefetch_row(input, x%pieces(piece(input, i + 2*w)), input%partner(c), i + 2*w, i, i + 2*w)
end subroutine prefetch_source

!> Put the strip's part of row i, with its halo, into the ring buffer. Outside the box it is zero.
pure subroutine load_row(input, x, unit, operands, channels, w, i, patch, ring, near_ring)
   type(packed_slab), intent(in) :: input  !! the rows of x
   type(held_vector), intent(in) :: x(:)   !! the operands
   real(dp), intent(in) :: unit            !! x is divided by this
   integer, intent(in) :: operands(:), channels(:)  !! these name each source to load
   integer, intent(in) :: w                !! the half-width of a band
   integer, intent(in) :: i                !! the row
   type(product_patch), intent(in) :: patch  !! gives the columns
   !> The ring buffer, by (j, real or imaginary part, place of the row, source).
   real(wp), intent(inout) :: ring(patch%column - w:patch%column - w + padded_width - 1, 2, &
                                   0:2*w, size(channels))
   !> A copy of its numbers near the diagonal, by (part and source, j - i, place of the row).
   !> It is empty if the patch needs no near tensor.
   real(wp), contiguous, intent(inout) :: near_ring(:, -3*w:, 0:)

   integer :: c, place, from, upto, last_read, j

   place = modulo(i, 2*w + 1)
   from = max(1, patch%column - w)
   upto = min(patch%last_column + w, i + 2*w, input%last)
   if (i > input%width) upto = min(upto, input%width)
   if (i < 1 .or. i > input%last) upto = from - 1
   ! The outer pass works on whole lanes, and so reads as far as this column.
   last_read = patch%column - w - 1 + rounded_up(patch%last_column - patch%column + 1, lanes) &
               + rounded_up(2*w, lanes)
   do c = 1, size(channels)
      if (i - 2*w > input%width .and. .not. input%far(channels(c))) cycle  ! It is never read.
      ring(:from - 1, :, place, c) = 0
      ring(upto + 1:last_read, :, place, c) = 0
      if (upto < from) cycle
      call read_row(input, x(operands(c)), unit, channels(c), i, from, upto, &
                    ring(from:upto, 1, place, c), ring(from:upto, 2, place, c))
   end do
   if (size(near_ring) == 0 .or. i - 2*w > patch%last_column) return
   do j = max(patch%column - w, i - 3*w), min(patch%last_column + w, i + 2*w)
      do c = 1, count(operands == 1)
         near_ring(2*c - 1:2*c, j - i, place) = ring(j, :, place, c)
      end do
   end do
end subroutine load_row

!> Compute the sum over i' and j' of R(i i', j j') c(i', j') at one element near the diagonal, for
!> every source and multipole. A row has too few such elements to vectorise over j, so this is a
!> matrix product that vectorises over the sources instead.
pure subroutine near_diagonal(table, w, i, j, n, m, near_ring, near)
   type(term_table), intent(in) :: table  !! holds the near tensors
   integer, intent(in) :: w               !! the half-width of a band
   integer, intent(in) :: i, j            !! the element, with 0 <= i - j <= w
   integer, intent(in) :: n               !! twice the number of sources, padded to a cache line
   integer, intent(in) :: m               !! the number of multipoles, padded to a multiple of 4
   real(wp), intent(in) :: near_ring(n, -3*w:2*w, 0:2*w)  !! the state, from load_row
   real(wp), intent(out) :: near(n, m)    !! the sums, by (part and source, lambda + 1)

   real(wp), allocatable :: neighbours(:, :, :), tensor(:, :)
   integer :: d

   allocate (neighbours(n, -w:w, -w:w), tensor((2*w + 1)**2, m))
   do d = -w, w
      neighbours(:, :, d) = near_ring(:, j - i - d - w:j - i - d + w, modulo(i + d, 2*w + 1))
   end do
   do d = 1, m
      call convert(size(tensor, 1), table%near(:, :, i - j + 1, i, min(d, size(table%near, 5))), &
                   tensor(:, d))
   end do
   call multiply(n, m, size(tensor, 1), neighbours, tensor, near)
end subroutine near_diagonal

!> Copy an array of any rank into the working precision.
pure subroutine convert(count, from, to)
   integer, intent(in) :: count
   real(dp), intent(in) :: from(count)
   real(wp), intent(out) :: to(count)

   to = real(from, wp)
end subroutine convert

!> total = total + weight u. The real and imaginary planes lie apart, so a weight that is purely
!> real or purely imaginary, as nearly all are, costs half as much as a general one.
pure subroutine add_scaled(length, weight, u, total)
   integer, intent(in) :: length
   complex(wp), intent(in) :: weight
   real(wp), intent(in) :: u(strip_width, 2)
   real(wp), intent(inout) :: total(strip_width, 2)

   real(wp) :: re, im
   integer :: j

   re = real(weight, wp)
   im = aimag(weight)
   if (.not. abs(re) <= 0) then  ! A NaN passes this test, and so reaches the result.
      do j = 1, length/lanes*lanes
         total(j, 1) = total(j, 1) + re*u(j, 1)
         total(j, 2) = total(j, 2) + re*u(j, 2)
      end do
   end if
   if (abs(im) <= 0) return
   do j = 1, length/lanes*lanes
      total(j, 1) = total(j, 1) - im*u(j, 2)
      total(j, 2) = total(j, 2) + im*u(j, 1)
   end do
end subroutine add_scaled
