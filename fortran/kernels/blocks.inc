! Copy a patch of one channel between a packed state and a block. blocks.f90 has a block's shape.
! A block counts in a unit that the caller chooses, to stay in the range of single precision.

!> Read sqrt(2) c[c](i, j) / unit on a patch's first rows and their halo, on either side of the
!> diagonal. What no channel has is not set, so the block must begin as zero.
subroutine read_block(shape, slab, x, unit, c, rows, reach, block)
   type(block_shape), intent(in) :: shape
   type(packed_slab), intent(in) :: slab  !! the rows of x
   type(held_vector), intent(in) :: x     !! the state
   real(dp), intent(in) :: unit           !! the numbers are divided by this
   integer, intent(in) :: c               !! the channel
   integer, intent(in) :: rows            !! how many of the patch's rows are wanted
   integer, intent(in) :: reach           !! only the columns with i - j up to this are wanted
   real(wp), intent(inout) :: block(2, shape%column - shape%margin/2:shape%column &
                                    - shape%margin/2 + shape%stride/2 - 1, shape%first - shape%w:*)

   integer(int64) :: place
   real(dp) :: factor
   integer :: i, j, from, upto, count, first, last

   factor = 1/unit
   first = max(1, shape%first - shape%w)
   last = min(slab%last, shape%first + rows - 1 + shape%w)
   do i = first, last
      from = max(1, shape%column - shape%w, i - reach)
      count = 2*(min(shape%last_read, i - 1, slab%width) - from + 1)
      if (count < 1) cycle
      if (i > slab%width .and. .not. slab%far(c)) then
         call clear_numbers(count, block(1, from, i))
         cycle
      end if
      place = 2*(row_offset(shape%input, slab, c, i) + from) - 1
      associate (row => x%pieces(piece(slab, i)))
         if (row%is_single) then
            call scale_single(count, row%single(place:), real(factor, wp), block(1, from, i))
         else
            call scale_double(count, row%double(place:), factor, block(1, from, i))
         end if
      end associate
   end do

   ! On and above the diagonal, row i is stored as column i of the partner channel.
   last = min(last, slab%width)
   do i = max(first, shape%column - shape%w), min(last, shape%last_read)
      call locate_diagonal(shape%input, slab, c, i, place, factor)
      block(:, i, i) = 0
      if (place > 0) then
         call get(x%pieces(piece(slab, i)), place, factor/unit, block(1, i, i), block(2, i, i))
      end if
   end do
   factor = slab%sign(c)/unit
   do j = max(first + 1, shape%column - shape%w), min(shape%last_read, last + 2*shape%w)
      from = max(first, j - 2*shape%w)
      upto = min(last, j - 1)
      if (j > slab%width .and. .not. slab%far(slab%partner(c))) then
         block(:, j, from:upto) = 0
         cycle
      end if
      place = row_offset(shape%input, slab, slab%partner(c), j)
      associate (row => x%pieces(piece(slab, j)))
         do i = from, upto
            call get(row, place + i, factor, block(1, j, i), block(2, j, i))
         end do
      end associate
   end do
end subroutine read_block

!> Start to bring what read_block will need of some rows into the cache.
subroutine prefetch_block(shape, slab, x, c, first, rows)
   type(block_shape), intent(in) :: shape
   type(packed_slab), intent(in) :: slab
   type(held_vector), intent(in) :: x
   integer, intent(in) :: c, first, rows  !! the channel, the first row, and how many

   integer :: i, from, count

   from = max(1, shape%column - shape%w)
   do i = max(first, 1), min(first + rows - 1, shape%last + shape%w, &
                             merge(slab%last, min(slab%last, slab%width), slab%far(c)))
      count = min(shape%last_read, i - 1, slab%width) - from + 1
      if (count < 1) cycle
      call prefetch_numbers(x%pieces(piece(slab, i)), &
                            row_offset(shape%input, slab, c, i) + from - 1, count + 4, ahead=0)
   end do
end subroutine prefetch_block

!> Write a block's numbers times the unit, on and below the diagonal. An element on the diagonal is
!> written only by the channel that holds it. What the basis leaves out is dropped.
subroutine write_block(shape, slab, y, unit, c, block, add)
   type(block_shape), intent(in) :: shape
   type(packed_slab), intent(in) :: slab  !! the rows of y
   type(stored_vector), intent(in) :: y   !! the state, whose numbers are changed
   real(dp), intent(in) :: unit
   integer, intent(in) :: c               !! the channel
   real(wp), intent(in) :: block(2, shape%column - shape%margin/2:shape%column &
                                 - shape%margin/2 + shape%stride/2 - 1, shape%first:*)
   logical, intent(in) :: add             !! whether to add to y or to replace it

   integer(int64) :: place
   real(dp) :: factor
   integer :: i, count

   do i = shape%first, merge(shape%last, min(shape%last, slab%width), slab%far(c))
      count = 2*(min(shape%last_column, i - 1) - shape%column + 1)
      place = 2*(row_offset(shape%output, slab, c, i) + shape%column) - 1
      if (y%is_single) then
         call unscale_single(count, block(1, shape%column, i), real(unit, wp), add, y%single(place:))
      else
         call unscale_double(count, block(1, shape%column, i), unit, add, y%double(place:))
      end if
      if (i > shape%last_column .or. slab%slot(c) == 0) cycle
      call locate_diagonal(shape%output, slab, c, i, place, factor)
      call put(y, place, unit/factor*block(1, i, i), unit/factor*block(2, i, i), add)
   end do
end subroutine write_block

!> Return what `offset` does, from a table.
pure function row_offset(rows, slab, c, i) result(place)
   type(row_places), intent(in) :: rows
   type(packed_slab), intent(in) :: slab
   integer, intent(in) :: c, i
   integer(int64) :: place

   place = rows%start(i) + rows%step(i)*merge(c - 1, slab%far_before(c), i <= slab%width)
end function row_offset

!> Do what `locate` does for an element on the diagonal of the corner, from a table.
pure subroutine locate_diagonal(rows, slab, c, i, place, factor)
   type(row_places), intent(in) :: rows
   type(packed_slab), intent(in) :: slab
   integer, intent(in) :: c, i
   integer(int64), intent(out) :: place
   real(dp), intent(out) :: factor

   integer :: slot

   slot = max(slab%slot(c), slab%slot(slab%partner(c)))
   place = merge(rows%start(i) + rows%step(i)*slab%channels + slab%left + slot, 0_int64, slot > 0)
   factor = merge(1, slab%sign(c), slab%slot(c) > 0)
   if (slab%partner(c) == c) factor = sqrt(2.0_dp)
end subroutine locate_diagonal

pure subroutine clear_numbers(count, numbers)
   integer, intent(in) :: count
   real(wp), intent(out) :: numbers(count)

   numbers = 0
end subroutine clear_numbers

! A short row would spend most of its time in the scalar tail of a loop. So the last register of
! each of these overlaps the one before, where that changes nothing.

pure subroutine scale_single(count, x, factor, numbers)
   integer, intent(in) :: count
   real(real32), intent(in) :: x(count)
   real(wp), intent(in) :: factor
   real(wp), intent(out) :: numbers(count)

   integer :: first, j

   if (count < register) numbers = factor*real(x, wp)
   do first = 0, merge(0, count, count < register) - 1, register
      j = min(first, count - register)
      numbers(j + 1:j + register) = factor*real(x(j + 1:j + register), wp)
   end do
end subroutine scale_single

pure subroutine scale_double(count, x, factor, numbers)
   integer, intent(in) :: count
   real(dp), intent(in) :: x(count), factor
   real(wp), intent(out) :: numbers(count)

   integer :: first, j

   if (count < register) numbers = real(factor*x, wp)
   do first = 0, merge(0, count, count < register) - 1, register
      j = min(first, count - register)
      numbers(j + 1:j + register) = real(factor*x(j + 1:j + register), wp)
   end do
end subroutine scale_double

pure subroutine unscale_single(count, numbers, factor, add, y)
   integer, intent(in) :: count
   real(wp), intent(in) :: numbers(count), factor
   logical, intent(in) :: add
   real(real32), intent(inout) :: y(count)

   integer :: first, j

   if (add) then
      y = real(y + factor*numbers, real32)
   else
      if (count < register) y = real(factor*numbers, real32)
      do first = 0, merge(0, count, count < register) - 1, register
         j = min(first, count - register)
         y(j + 1:j + register) = real(factor*numbers(j + 1:j + register), real32)
      end do
   end if
end subroutine unscale_single

pure subroutine unscale_double(count, numbers, factor, add, y)
   integer, intent(in) :: count
   real(wp), intent(in) :: numbers(count)
   real(dp), intent(in) :: factor
   logical, intent(in) :: add
   real(dp), intent(inout) :: y(count)

   integer :: first, j

   if (add) then
      y = y + factor*numbers
   else
      if (count < register) y = factor*numbers
      do first = 0, merge(0, count, count < register) - 1, register
         j = min(first, count - register)
         y(j + 1:j + register) = factor*numbers(j + 1:j + register)
      end do
   end if
end subroutine unscale_double
