! Copy rows between a packed state and work arrays that keep the real and imaginary parts apart.
! The work arrays count in a unit that the caller chooses, to stay in the range of single precision.

!> Read sqrt(2) c[c](i, j) / unit for j = from to upto, on either side of the diagonal.
!> What the basis leaves out is read as zero.
pure subroutine read_row(slab, x, unit, c, i, from, upto, re, im)
   type(packed_slab), intent(in) :: slab                  !! it must hold rows i to max(i, upto)
   type(held_vector), intent(in) :: x                     !! the state
   real(dp), intent(in) :: unit                           !! the numbers are divided by this
   integer, intent(in) :: c, i                            !! the channel and the row
   integer, intent(in) :: from, upto                      !! the first and the last column
   real(wp), intent(out) :: re(from:upto), im(from:upto)  !! the real and the imaginary parts

   integer(int64) :: place
   real(dp) :: factor
   integer :: j, last

   factor = 1/unit
   last = min(upto, row_length(slab, c, i))
   call split(x%pieces(piece(slab, i)), offset(slab, c, i) + from - 1, last - from + 1, factor, &
              re, im)
   if (last == upto) return
   if (max(i, upto) > slab%width) then
      re(max(from, last + 1):) = 0
      im(max(from, last + 1):) = 0
      if (i > slab%width) return
   end if

   ! Above the diagonal, the row is stored as column i of the partner channel.
   factor = factor*slab%sign(c)
   place = offset(slab, slab%partner(c), max(from, i + 1)) + i
   do j = max(from, i + 1), last_mirrored(slab, c, upto)
      call get(x%pieces(piece(slab, j)), place, factor, re(j), im(j))
      place = place + row_stride(slab, slab%partner(c), j)
   end do
   if (from > i) return

   call locate(slab, c, i, i, place, factor)
   re(i) = 0
   im(i) = 0
   if (place > 0) call get(x%pieces(piece(slab, i)), place, factor/unit, re(i), im(i))
end subroutine read_row

!> Do the inverse of read_row. An element on the diagonal is written only by the channel that
!> holds it, and not by its partner. What the basis leaves out is dropped.
subroutine write_row(slab, y, unit, c, i, from, upto, re, im, add)
   type(packed_slab), intent(in) :: slab                 !! it must hold rows i to max(i, upto)
   type(stored_vector), intent(in) :: y                  !! the state, whose numbers are changed
   real(dp), intent(in) :: unit                          !! the numbers are multiplied by this
   integer, intent(in) :: c, i                           !! the channel and the row
   integer, intent(in) :: from, upto                     !! the first and the last column
   real(wp), intent(in) :: re(from:upto), im(from:upto)  !! the real and the imaginary parts
   logical, intent(in) :: add                            !! whether to add to y or to replace it

   integer(int64) :: place
   real(dp) :: factor
   integer :: j, last

   last = min(upto, row_length(slab, c, i))
   call join(last - from + 1, re, im, unit, add, y, offset(slab, c, i) + from - 1)
   if (upto < i .or. i > slab%width) return

   ! Above the diagonal, the row is stored as column i of the partner channel.
   factor = unit*slab%sign(c)
   place = offset(slab, slab%partner(c), max(from, i + 1)) + i
   do j = max(from, i + 1), last_mirrored(slab, c, upto)
      call put(y, place, factor*re(j), factor*im(j), add)
      place = place + row_stride(slab, slab%partner(c), j)
   end do
   if (from > i .or. slab%slot(c) == 0) return

   call locate(slab, c, i, i, place, factor)
   call put(y, place, unit/factor*re(i), unit/factor*im(i), add)
end subroutine write_row

!> Return the last column, at most `upto`, that a row of the corner has above the diagonal.
pure function last_mirrored(slab, c, upto) result(last)
   type(packed_slab), intent(in) :: slab
   integer, intent(in) :: c, upto
   integer :: last

   last = merge(upto, min(upto, slab%width), slab%far(slab%partner(c)))
end function last_mirrored

!> Return the distance from an element in row i of channel c to the one below it.
pure function row_stride(slab, c, i) result(stride)
   type(packed_slab), intent(in) :: slab
   integer, intent(in) :: c, i
   integer(int64) :: stride

   if (i < slab%width) then
      stride = (i - 1 - slab%left)*slab%channels + slab%diagonals + c - 1
   else
      stride = offset(slab, c, i + 1) - offset(slab, c, i)
   end if
end function row_stride
