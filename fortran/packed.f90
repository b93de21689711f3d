!> How a two-electron state is stored. Internal.
!>
!> Exchange gives c[partner](j, i) = sign c[channel](i, j), so only i >= j is kept. Row i holds
!> j = 1 to i - 1 of each channel in turn, and then the independent diagonal elements. The numbers
!> are coordinates in an orthonormal basis of the symmetric states: sqrt(2) c, but just c on the
!> diagonal of a channel that is its own partner. A slab is a range of whole rows.
!>
!> The triangle is whole only in its first `width` rows, the corner. Each further row holds j = 1 to
!> width of the far channels, and nothing else. In the full box, the corner is everything.
!>
!> A slab of the full box may also be cut between columns. On the right that is like the end of the
!> corner. On the left, each row lacks the same columns, which all lie below the diagonal.
module pyhelium_packed
   use, intrinsic :: iso_fortran_env, only: dp => real64, int64
   use pyhelium_stored, only: stored_vector, prefetch_numbers
   implicit none
   private
   public :: packed_slab, new_slab, offset, row_length, piece, locate, prefetch_row

   type :: packed_slab
      integer :: channels = 0              !! the number of channels
      integer :: diagonals = 0             !! the number of independent diagonal elements in a row
      integer :: first = 1, last = 0       !! the first and the last row that the slab holds
      integer :: own(2) = [1, 0]           !! the same without the rows that are ghosts
      integer, allocatable :: partner(:)   !! for each channel, the one with l1 and l2 swapped
      integer, allocatable :: sign(:)      !! for each channel, its sign under exchange
      !> For each channel, its place among a row's diagonal elements. The place is zero if the
      !> partner holds that element, or if symmetry makes it vanish.
      integer, allocatable :: slot(:)
      integer :: width = huge(0)           !! the rows of the corner, and the length of later ones
      integer :: basis_width = huge(0)     !! the same, if the slab were not cut on the right
      integer :: left = 0                  !! how many columns are cut off on the left
      logical, allocatable :: far(:)       !! for each channel, whether it goes beyond the corner
      !> For each channel, and for one more, how many far channels come before it.
      integer, allocatable :: far_before(:)
      integer(int64) :: skipped = 0        !! how many numbers the rows before `first` have
   end type packed_slab

contains

   !> Describe the rows first to last. Of two partners, the later one holds the diagonal.
   pure function new_slab(layout, first, last, own, columns) result(slab)
      !> For each channel: its partner, its sign, 1 if it is far, and the width that all share.
      integer, intent(in) :: layout(:, :)
      integer, intent(in) :: first, last
      integer, optional, intent(in) :: own(2)  !! the rows that are no ghosts; all, if left out
      integer, optional, intent(in) :: columns(2)  !! the first and the last; all, if left out
      type(packed_slab) :: slab

      integer :: c

      slab%channels = size(layout, 1)
      slab%first = first
      slab%last = last
      slab%own = [first, last]
      if (present(own)) slab%own = own
      slab%basis_width = minval(layout(:, 4))
      slab%width = slab%basis_width
      if (present(columns)) then
         slab%left = columns(1) - 1
         slab%width = min(slab%width, columns(2))
      end if
      allocate (slab%partner, source=layout(:, 1))
      allocate (slab%sign, source=layout(:, 2))
      allocate (slab%far, source=layout(:, 3) /= 0)
      allocate (slab%slot(slab%channels), slab%far_before(slab%channels + 1), source=0)
      do c = 1, slab%channels
         slab%far_before(c + 1) = slab%far_before(c) + merge(1, 0, slab%far(c))
         if (slab%partner(c) < c .or. (slab%partner(c) == c .and. slab%sign(c) > 0)) then
            slab%diagonals = slab%diagonals + 1
            slab%slot(c) = slab%diagonals
         end if
      end do
      slab%skipped = offset(slab, 1, first) + slab%left
   end function new_slab

   include "kernels/offsets.inc"

   !> Find an element on either side of the diagonal: sqrt(2) c[c](i, j) = factor x(place).
   !> Where symmetry or the basis makes the element vanish, both place and factor are zero.
   pure subroutine locate(slab, c, i, j, place, factor)
      type(packed_slab), intent(in) :: slab  !! it must hold row max(i, j)
      integer, intent(in) :: c, i, j         !! the channel, and the splines of r1 and r2
      integer(int64), intent(out) :: place   !! the index of the stored number, from 1
      real(dp), intent(out) :: factor        !! what the stored number must be multiplied by

      if (max(i, j) > slab%width .and. &
          min(i, j) > row_length(slab, merge(c, slab%partner(c), j < i), max(i, j))) then
         place = 0
         factor = 0
      else if (j < i) then
         place = offset(slab, c, i) + j
         factor = 1
      else if (j > i) then
         place = offset(slab, slab%partner(c), j) + i
         factor = slab%sign(c)
      else if (slab%slot(c) > 0) then
         place = offset(slab, slab%channels + 1, i) + slab%left + slab%slot(c)
         factor = merge(sqrt(2.0_dp), 1.0_dp, slab%partner(c) == c)
      else if (slab%partner(c) /= c) then
         place = offset(slab, slab%channels + 1, i) + slab%left + slab%slot(slab%partner(c))
         factor = slab%sign(c)
      else
         place = 0
         factor = 0
      end if
   end subroutine locate

   !> Start to bring the columns from to upto of row i, in channel c, into the cache. Such a piece
   !> is too short for the processor's own prefetcher to notice.
   subroutine prefetch_row(slab, x, c, i, from, upto)
      type(packed_slab), intent(in) :: slab
      type(stored_vector), intent(in) :: x
      integer, intent(in) :: c, i, from, upto

      integer :: last

      last = min(upto, row_length(slab, c, i))
      if (i > slab%last .or. from > last .or. from <= slab%left) return
      call prefetch_numbers(x, offset(slab, c, i) + from - 1, last - from + 4, ahead=0)
   end subroutine prefetch_row
end module pyhelium_packed
