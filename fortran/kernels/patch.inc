! Apply some terms of a product on one patch of the triangle. A thread takes one source at a time.
! It copies the patch and its halo of w = k - 1 rows and columns into a block, which stays in the
! first-level cache, and applies each of that source's terms to the whole block. The sum of a target
! is written out after its last term, and its room is then free for another.
!
! Most terms act on r1 alone, and so have the same band along r2, which is the table's first. Those
! are summed before that band is applied, once for each target.
!
! Each band is divided by its scale on the patch, and the weights are multiplied to make up for it.
! That keeps r2^lambda and r1^(-lambda - 1) within the range of single precision.

!> Set a job's part of a patch of y to the sum of some terms applied to x, or add that sum to it.
subroutine apply_patch(table, terms, patch, unit, input, x, output, y, add)
   type(term_table), intent(in) :: table     !! the operator
   integer, intent(in) :: terms(:)           !! the terms to apply, by channel; may be none
   type(product_patch), intent(in) :: patch  !! the part of y to compute
   real(dp), intent(in) :: unit              !! x is divided by this, and the sum multiplied by it
   type(packed_slab), intent(in) :: input    !! the rows of x, which cover the patch and its halo
   type(packed_slab), intent(in) :: output   !! the rows of y, which cover the patch
   type(held_vector), intent(in) :: x(:)     !! the operands
   type(stored_vector), intent(in) :: y      !! the result, whose numbers are changed
   logical, intent(in) :: add                !! whether to add to y or to replace it

   real(wp), allocatable, target :: store(:)
   real(wp), pointer, contiguous :: work(:)
   type(block_shape) :: shape
   integer :: last_term(input%channels), room(input%channels), rooms, area, c

   if (add .and. size(terms) == 0) return
   shape = new_block_shape(patch, size(table%bands, 1)/2, register, input, output)
   call assign_rooms(table, terms, patch, last_term, room, rooms)
   area = shape%stride*shape%rows
   call new_aligned(area*(3 + 2*rooms) + 2*shape%w*shape%stride, store, work)
   work(:3*area + 2*shape%w*shape%stride) = 0
   associate (ends => 2*shape%w*shape%stride + area*[1, 2, 3])
      do c = patch%channels(1), patch%channels(2)
         if (add .or. room(c) > 0 .or. .not. patch%is_open(c)) cycle
         call write_block(shape, output, y, unit, c, work, add)
      end do
      if (size(terms) == 0) return
      call apply_sources(table, terms, patch, shape, last_term, room, unit, input, x, output, y, &
                         add, work, work(ends(1) + 1:), work(ends(2) + 1:), work(ends(3) + 1:))
   end associate
end subroutine apply_patch

!> Give each target a room for its sums, which it keeps from its first term to its last.
pure subroutine assign_rooms(table, terms, patch, last_term, room, rooms)
   type(term_table), intent(in) :: table
   integer, intent(in) :: terms(:)
   type(product_patch), intent(in) :: patch
   integer, intent(out) :: last_term(:)  !! for each channel, its last place in `terms`
   integer, intent(out) :: room(:)       !! for each channel; zero if no term adds to it
   integer, intent(out) :: rooms         !! how many there are

   integer :: taken_until(size(room)), t, d, c

   last_term = 0
   do t = 1, size(terms)
      do d = table%start(terms(t)), table%start(terms(t) + 1) - 1
         last_term(table%targets(d)) = t
      end do
   end do
   room = 0
   taken_until = 0
   do t = 1, size(terms)
      do d = table%start(terms(t)), table%start(terms(t) + 1) - 1
         c = table%targets(d)
         if (room(c) > 0 .or. .not. patch%is_open(c)) cycle
         room(c) = findloc(taken_until < t, .true., dim=1)
         taken_until(room(c)) = last_term(c)
      end do
   end do
   rooms = count(taken_until > 0)
end subroutine assign_rooms

!> Do the work of apply_patch. The first three blocks must be zero.
subroutine apply_sources(table, terms, patch, shape, last_term, room, unit, input, x, output, y, &
                         add, source, halfway, image, sums)
   type(term_table), intent(in) :: table           !! the operator
   integer, intent(in) :: terms(:)                 !! the terms to apply, by channel
   type(product_patch), intent(in) :: patch        !! the part of y to compute
   type(block_shape), intent(in) :: shape          !! how the blocks hold it
   integer, intent(in) :: last_term(:), room(:)    !! from assign_rooms
   real(dp), intent(in) :: unit                    !! the unit in which the blocks count
   type(packed_slab), intent(in) :: input, output  !! the rows of x and of y
   type(held_vector), intent(in) :: x(:)           !! the operands
   type(stored_vector), intent(in) :: y            !! the result, whose numbers are changed
   logical, intent(in) :: add                      !! whether to add to y or to replace it
   real(wp), intent(inout) :: source(shape%stride, shape%rows + 2*shape%w)  !! with its halo
   real(wp), intent(inout) :: halfway(shape%stride, shape%rows)  !! a term after its band along r1
   real(wp), intent(inout) :: image(shape%stride, shape%rows)    !! the same after both bands
   !> In each room, the terms that still lack the first band along r2, and those that are complete.
   real(wp), intent(out) :: sums(shape%stride, shape%rows, 2, *)

   real(wp), allocatable :: outer(:, :, :), inner(:, :, :), near(:, :, :, :)
   real(dp) :: scale
   logical :: is_used(2, input%channels), is_deferred
   integer :: t, d, c, term, loaded, band, rows, part, next, ahead, share, place(input%channels)

   call scale_bands(table, terms, patch, shape, outer, inner)
   if (shape%near_rows > 0) then
      call near_diagonal(table, terms, shape, unit, input, x(1), source, place, near)
   end if
   is_used = .false.
   loaded = 0
   band = 0
   rows = 0
   next = 0
   ahead = 0
   share = 0
   do t = 1, size(terms)
      term = terms(t)
      if (table%source(term) /= loaded) then
         loaded = table%source(term)
         c = mod(loaded - 1, input%channels) + 1
         rows = merge(shape%rows, shape%corner_reach, input%far(c))
         call read_block(shape, input, x((loaded - 1)/input%channels + 1), unit, c, rows, &
                         huge(0), source)
         band = 0
         ! The next source arrives during this one's terms, some rows with each.
         next = t + 1
         do while (next <= size(terms))
            if (table%source(terms(next)) /= loaded) exit
            next = next + 1
         end do
         ahead = shape%first - shape%w
         share = (shape%rows + 2*shape%w - 1)/(next - t) + 1
      end if
      if (next <= size(terms)) then
         associate (own => table%source(terms(next)) - 1)
            call prefetch_block(shape, input, x(own/input%channels + 1), mod(own, input%channels) + 1, &
                                ahead, min(ahead + share - 1, shape%last + shape%w))
         end associate
         ahead = ahead + share
      end if
      ! The table is sorted so that terms with the same source and outer band use one pass.
      if (table%outer(term) /= band) then
         band = table%outer(term)
         call outer_pass(shape%w, shape%stride, rows, shape%skipped, shape%halo_ends, &
                         outer(:, :, band), source, halfway)
      end if
      scale = patch%outer_scale(band)*patch%inner_scale(table%inner(term))
      is_deferred = table%inner(term) == 1 .and. table%multipole(term) == 0
      if (.not. is_deferred) then
         call inner_pass(shape%w, shape%stride, rows, shape%margin, shape%ends, &
                         inner(:, :, table%inner(term)), halfway, image)
         if (table%multipole(term) > 0 .and. shape%near_rows > 0) then
            call replace_near_diagonal(shape, near, place(loaded), table%multipole(term), &
                                       real(1/scale, wp), image)
         end if
      end if
      do d = table%start(term), table%start(term + 1) - 1
         c = table%targets(d)
         if (room(c) == 0) cycle
         part = merge(1, 2, is_deferred)
         if (.not. is_used(part, c)) call clear_block(size(image), sums(:, :, part, room(c)))
         is_used(part, c) = .true.
         associate (weight => cmplx(table%weights(d)*scale, kind=wp), &
                    own => min(rows, merge(shape%rows, shape%corner_rows, input%far(c))))
            if (is_deferred) then
               call add_scaled(shape%stride, own, shape%skipped, shape%halo_ends, weight, halfway, &
                               sums(:, :, 1, room(c)))
            else
               call add_scaled(shape%stride, own, shape%margin, shape%ends, weight, image, &
                               sums(:, :, 2, room(c)))
            end if
         end associate
      end do
      do d = table%start(term), table%start(term + 1) - 1
         c = table%targets(d)
         if (room(c) > 0 .and. last_term(c) == t) call finish(c, sums(:, :, :, room(c)))
      end do
   end do

contains

   !> Complete a target's sum in `image`, and write it.
   subroutine finish(target, own)
      integer, intent(in) :: target
      real(wp), intent(in) :: own(shape%stride, shape%rows, 2)

      integer :: count

      count = merge(shape%rows, shape%corner_rows, input%far(target))
      if (is_used(1, target)) then
         call inner_pass(shape%w, shape%stride, count, shape%margin, shape%ends, inner(:, :, 1), &
                         own(:, :, 1), image)
      else
         call clear_block(size(image), image)
      end if
      if (is_used(2, target)) then
         call add_scaled(shape%stride, count, shape%margin, shape%ends, (1.0_wp, 0.0_wp), &
                         own(:, :, 2), image)
      end if
      call write_block(shape, output, y, unit, target, image, add)
   end subroutine finish
end subroutine apply_sources

!> Copy the bands that some terms use, on a patch's rows and columns, each divided by its scale.
pure subroutine scale_bands(table, terms, patch, shape, outer, inner)
   type(term_table), intent(in) :: table
   integer, intent(in) :: terms(:)
   type(product_patch), intent(in) :: patch
   type(block_shape), intent(in) :: shape
   real(wp), allocatable, intent(out) :: outer(:, :, :)  !! by (diagonal, row, band)
   !> By (place in a block's row after its margin, diagonal, band).
   real(wp), allocatable, intent(out) :: inner(:, :, :)

   logical, dimension(size(table%bands, 3)) :: is_outer, is_inner
   integer :: t, band, j

   allocate (outer(2*shape%w + 1, shape%rows, size(is_outer)))
   allocate (inner(shape%stride - 2*shape%margin, 2*shape%w + 1, size(is_outer)))
   is_outer = .false.
   is_inner = .false.
   do t = 1, size(terms)
      is_outer(table%outer(terms(t))) = .true.
      is_inner(table%inner(terms(t))) = .true.
   end do
   do band = 1, size(is_outer)
      if (is_outer(band)) then
         outer(:, :, band) = &
            real(table%bands(:, shape%first:shape%last, band)*(1/patch%outer_scale(band)), wp)
      end if
      if (.not. is_inner(band)) cycle
      inner(2*(shape%last_column - shape%column + 1) + 1:, :, band) = 0
      do j = 1, shape%last_column - shape%column + 1
         inner(2*j, :, band) = &
            real(table%bands(:, shape%column + j - 1, band)*(1/patch%inner_scale(band)), wp)
         inner(2*j - 1, :, band) = inner(2*j, :, band)
      end do
   end do
end subroutine scale_bands

pure subroutine clear_block(count, block)
   integer, intent(in) :: count
   real(wp), intent(out) :: block(count)

   block(:count/register*register) = 0
end subroutine clear_block
