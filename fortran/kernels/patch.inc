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
   call clear_block(3*area + 2*shape%w*shape%stride, work)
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
   !> Each room has a target's deferred sum, which lacks the first band along r2, and its whole sum.
   real(wp), intent(out) :: sums(shape%stride, shape%rows, 2, *)

   integer, parameter :: deferred = 1, whole = 2
   real(wp), allocatable :: outer(:, :, :), inner(:, :, :), near(:, :, :, :)
   logical :: is_begun(2, input%channels)
   integer :: place(input%channels), first, last, t, d, rows, share
   integer :: in_halfway  !! the band along r1 that made `halfway` from this source, or zero

   call scale_bands(table, terms, patch, shape, outer, inner)
   if (shape%near_rows > 0) then
      call near_diagonal(table, terms, shape, unit, input, x(1), source, place, near)
   end if
   is_begun = .false.
   last = 0
   do while (last < size(terms))
      first = last + 1
      do last = first, size(terms) - 1
         if (table%source(terms(last + 1)) /= table%source(terms(first))) exit
      end do
      rows = merge(shape%rows, shape%corner_reach, input%far(channel_of(first)))
      call read_block(shape, input, x(operand_of(first)), unit, channel_of(first), rows, huge(0), &
                      source)
      in_halfway = 0
      ! The next source arrives from memory during this one's terms, a share of its rows with each.
      share = (shape%rows + 2*shape%w - 1)/(last - first + 1) + 1
      do t = first, last
         if (last < size(terms)) then
            call prefetch_block(shape, input, x(operand_of(last + 1)), channel_of(last + 1), &
                                shape%first - shape%w + (t - first)*share, share)
         end if
         call apply_term(terms(t), table%outer(terms(min(t + 1, last))), t == last)
         do d = table%start(terms(t)), table%start(terms(t) + 1) - 1
            if (last_term(table%targets(d)) == t) call finish(table%targets(d))
         end do
      end do
   end do

contains

   pure integer function channel_of(t)
      integer, intent(in) :: t

      channel_of = mod(table%source(terms(t)) - 1, input%channels) + 1
   end function channel_of

   pure integer function operand_of(t)
      integer, intent(in) :: t

      operand_of = (table%source(terms(t)) - 1)/input%channels + 1
   end function operand_of

   !> Add one term of the source to its targets' sums.
   subroutine apply_term(term, next_band, is_last)
      integer, intent(in) :: term, next_band  !! the term, and the next one's band along r1
      logical, intent(in) :: is_last          !! whether it is the source's last

      real(dp) :: scale
      integer :: part, d, c, own
      logical :: is_near, is_direct

      associate (band => table%outer(term), b => inner(:, :, table%inner(term)), &
                 from => table%start(term), upto => table%start(term + 1) - 1, w => shape%w)
         scale = patch%outer_scale(band)*patch%inner_scale(table%inner(term))
         part = merge(deferred, whole, table%inner(term) == 1 .and. table%multipole(term) == 0)
         is_near = table%multipole(term) > 0 .and. shape%near_rows > 0
         ! With one real weight, the last pass can add to the sum itself, unless its outcome is
         ! needed again. That changes no bit.
         is_direct = from == upto .and. abs(aimag(table%weights(from))) <= 0 .and. .not. is_near
         if (part == deferred) then
            is_direct = is_direct .and. band /= in_halfway .and. (is_last .or. band /= next_band)
         end if
         if (band /= in_halfway .and. .not. (is_direct .and. part == deferred)) then
            call outer_pass(w, shape%stride, rows, shape%skipped, shape%halo_ends, &
                            outer(:, :, band), source, halfway)
            in_halfway = band
         end if
         if (part == whole .and. .not. is_direct) then
            call inner_pass(w, shape%stride, rows, shape%margin, shape%ends, b, halfway, image)
            if (is_near) then
               call replace_near_diagonal(shape, near, place(table%source(term)), &
                                          table%multipole(term), real(1/scale, wp), image)
            end if
         end if

         do d = from, upto
            c = table%targets(d)
            if (room(c) == 0) cycle
            call begin(part, c)
            own = min(rows, merge(shape%rows, shape%corner_rows, input%far(c)))
            associate (weight => cmplx(table%weights(d)*scale, kind=wp), &
                       total => sums(:, :, part, room(c)))
               if (is_direct .and. part == deferred) then
                  call outer_pass(w, shape%stride, own, shape%skipped, shape%halo_ends, &
                                  outer(:, :, band), source, total, real(weight, wp))
               else if (is_direct) then
                  call inner_pass(w, shape%stride, own, shape%margin, shape%ends, b, halfway, &
                                  total, real(weight, wp))
               else if (part == deferred) then
                  call add_scaled(shape%stride, own, shape%skipped, shape%halo_ends, weight, &
                                  halfway, total)
               else
                  call add_scaled(shape%stride, own, shape%margin, shape%ends, weight, image, total)
               end if
            end associate
         end do
      end associate
   end subroutine apply_term

   !> Set one of a target's two sums to zero, unless it has begun.
   subroutine begin(part, c)
      integer, intent(in) :: part, c

      if (.not. is_begun(part, c)) call clear_block(size(image), sums(:, :, part, room(c)))
      is_begun(part, c) = .true.
   end subroutine begin

   !> Complete a target's sum, and write it.
   subroutine finish(c)
      integer, intent(in) :: c

      if (room(c) == 0) return
      call begin(whole, c)
      if (is_begun(deferred, c)) then
         call inner_pass(shape%w, shape%stride, merge(shape%rows, shape%corner_rows, input%far(c)), &
                         shape%margin, shape%ends, inner(:, :, 1), sums(:, :, deferred, room(c)), &
                         sums(:, :, whole, room(c)), 1.0_wp)
      end if
      call write_block(shape, output, y, unit, c, sums(:, :, whole, room(c)), add)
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
