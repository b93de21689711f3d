! Where a row of a packed state lies. A module with hot loops includes these, so that they inline.

!> In row i of channel c, column j is the slab's number offset + j. The row's diagonal elements
!> start where one more channel would.
pure function offset(slab, c, i)
   type(packed_slab), intent(in) :: slab
   integer, intent(in) :: c, i
   integer(int64) :: offset

   integer(int64) :: whole

   whole = min(i - 1, slab%width)  ! This many rows of the corner come before row i.
   offset = whole*(whole - 1)/2*slab%channels + whole*slab%diagonals - slab%skipped
   offset = offset - slab%left*((i - 1_int64)*slab%channels + c)
   if (i <= slab%width) then
      offset = offset + (c - 1)*whole
   else
      offset = offset + whole*((i - 1 - whole)*slab%far_before(slab%channels + 1) &
                               + slab%far_before(c))
   end if
end function offset

!> Return the last column below the diagonal that channel c has in row i.
pure function row_length(slab, c, i) result(length)
   type(packed_slab), intent(in) :: slab
   integer, intent(in) :: c, i
   integer :: length

   length = i - 1
   if (i > slab%width) length = merge(slab%width, 0, slab%far(c))
end function row_length

!> Return the piece of a held vector that has row i.
pure function piece(slab, i)
   type(packed_slab), intent(in) :: slab
   integer, intent(in) :: i
   integer :: piece

   piece = 2 - merge(1, 0, i < slab%own(1)) + merge(1, 0, i > slab%own(2))
end function piece
