!> A table of terms as a real sparse matrix between packed states. Internal.
!>
!> Only the real part of each weight is used. The caller, `assemble` in pyhelium/native/kernels.py,
!> refuses a table whose weights have an imaginary part.
module pyhelium_assembly
   use, intrinsic :: iso_fortran_env, only: dp => real64, int64
   use pyhelium_packed, only: packed_slab, row_length, locate
   use pyhelium_terms, only: term_table
   implicit none
   private
   public :: assemble_terms

contains

   !> Build the matrix as compressed sparse rows that count from zero, with sorted columns. Call it
   !> once without `fill` to get the pointers, whose last is the number of entries. Then allocate
   !> the columns and the values, and call it again with `fill`.
   subroutine assemble_terms(table, input, output, pointers, columns, values, fill)
      type(term_table), intent(in) :: table                      !! the operator, with real weights
      type(packed_slab), intent(in) :: input  !! output's rows, and k - 1 more on each side
      type(packed_slab), intent(in) :: output  !! each of its numbers is a row of the matrix
      integer(int64), contiguous, intent(inout) :: pointers(0:)  !! where each matrix row starts
      integer, contiguous, intent(inout) :: columns(:)           !! the column of each entry
      real(dp), contiguous, intent(inout) :: values(:)           !! the value of each entry
      logical, intent(in) :: fill                                !! whether to fill or to count

      integer(int64) :: row
      integer :: c

      !$omp parallel do default(none) schedule(dynamic) &
      !$omp shared(table, input, output, pointers, columns, values, fill)
      do c = 1, output%channels
         call assemble_channel(table, input, output, c, pointers, columns, values, fill)
      end do
      if (fill) return
      pointers(0) = 0
      do row = 1, size(pointers, kind=int64) - 1
         pointers(row) = pointers(row - 1) + pointers(row)
      end do
   end subroutine assemble_terms

   !> Build the matrix rows of one target channel. Without `fill`, put their lengths in `pointers`.
   subroutine assemble_channel(table, input, output, c, pointers, columns, values, fill)
      type(term_table), intent(in) :: table                      !! the operator, with real weights
      type(packed_slab), intent(in) :: input, output             !! as for assemble_terms
      integer, intent(in) :: c                                   !! the target channel
      integer(int64), contiguous, intent(inout) :: pointers(0:)  !! where each matrix row starts
      integer, contiguous, intent(inout) :: columns(:)           !! the column of each entry
      real(dp), contiguous, intent(inout) :: values(:)           !! the value of each entry
      logical, intent(in) :: fill                                !! whether to fill or to count

      real(dp), allocatable :: stencil(:, :, :), row_values(:), weights(:)
      integer, allocatable :: row_columns(:), terms(:)
      logical :: coupled(input%channels)
      integer(int64) :: row
      real(dp) :: factor
      integer :: w, i, j, last_column, term, entry, length

      w = size(table%bands, 1)/2
      allocate (stencil(-w:w, -w:w, input%channels), source=0.0_dp)
      allocate (row_values(size(stencil)), row_columns(size(stencil)), terms(0), weights(0))
      coupled = .false.
      do term = 1, size(table%source)
         do entry = table%start(term), table%start(term + 1) - 1
            if (table%targets(entry) /= c) cycle
            terms = [terms, term]
            weights = [weights, real(table%weights(entry), dp)]
            coupled(table%source(term)) = .true.
         end do
      end do

      do i = output%first, output%last
         last_column = row_length(output, c, i)
         if (output%slot(c) > 0 .and. i <= output%width) last_column = i  ! It holds its diagonal.
         do j = 1, last_column
            call locate(output, c, i, j, row, factor)
            if (fill) call sum_stencil(table, terms, weights/factor, w, i, j, stencil)
            call pack_stencil(input, coupled, w, i, j, stencil, row_columns, row_values, length)
            if (fill) then
               columns(pointers(row - 1) + 1:pointers(row)) = row_columns(:length)
               values(pointers(row - 1) + 1:pointers(row)) = row_values(:length)
            else
               pointers(row) = length
            end if
         end do
      end do
   end subroutine assemble_channel

   !> Sum the terms into a stencil, which says how element (i, j) of the target channel depends on
   !> its neighbours in each source channel.
   pure subroutine sum_stencil(table, terms, weights, w, i, j, stencil)
      type(term_table), intent(in) :: table                  !! the operator
      integer, intent(in) :: terms(:)                        !! the terms that add to the target
      real(dp), intent(in) :: weights(:)                     !! the weight of each in the target
      integer, intent(in) :: w                               !! the half-width of a band
      integer, intent(in) :: i, j                            !! the element
      real(dp), contiguous, intent(out) :: stencil(:, :, :)  !! by (j' - j, i' - i, source)

      integer :: t, term, c, d

      stencil = 0
      do t = 1, size(terms)
         term = terms(t)
         c = table%source(term)
         if (table%multipole(term) > 0 .and. i - j <= w) then
            stencil(:, :, c) = stencil(:, :, c) &
                               + weights(t)*table%near(:, :, i - j + 1, i, table%multipole(term))
            cycle
         end if
         do d = 1, 2*w + 1
            stencil(:, d, c) = stencil(:, d, c) + weights(t)*table%bands(d, i, table%outer(term)) &
                               *table%bands(:, j, table%inner(term))
         end do
      end do
   end subroutine sum_stencil

   !> Turn a stencil into one row of the matrix, in packed order. A neighbour above the diagonal is
   !> not stored, so its coefficient is added to that of its mirror image in the partner channel.
   pure subroutine pack_stencil(input, coupled, w, i, j, stencil, columns, values, length)
      type(packed_slab), intent(in) :: input  !! the state that the matrix acts on
      logical, intent(in) :: coupled(:)       !! whether each channel is a source for this row
      integer, intent(in) :: w                !! the half-width of a band
      integer, intent(in) :: i, j             !! the element that this row computes
      real(dp), intent(in) :: stencil(j - w:j + w, i - w:i + w, input%channels)
      integer, intent(out) :: columns(:)      !! the column of each entry, from zero
      real(dp), intent(out) :: values(:)      !! the value of each entry
      integer, intent(out) :: length          !! the number of entries

      integer(int64) :: place
      real(dp) :: factor
      integer :: row, diagonal, c, partner, column, from, upto
      logical :: mirrored

      length = 0
      do row = max(1, i - w), min(input%last, i + w)
         ! A packed row has the elements below the diagonal first, and then those on it.
         do diagonal = 0, 1
            from = max(j - w, 1)
            if (diagonal == 1) from = max(j - w, row)
            upto = min(j + w, row - 1 + diagonal)
            do c = 1, input%channels
               partner = input%partner(c)
               if (.not. (coupled(c) .or. coupled(partner))) cycle
               if (diagonal == 1 .and. input%slot(c) == 0) cycle
               do column = from, upto
                  mirrored = coupled(partner) .and. row <= j + w .and. column >= i - w &
                             .and. (diagonal == 0 .or. partner /= c)
                  if (.not. (coupled(c) .or. mirrored)) cycle
                  call locate(input, c, row, column, place, factor)
                  if (place == 0) cycle  ! The basis leaves this element out.
                  length = length + 1
                  columns(length) = int(place - 1)
                  values(length) = factor*stencil(column, row, c)
                  if (mirrored) then
                     values(length) = values(length) + input%sign(c)*stencil(row, column, partner)
                  end if
               end do
            end do
         end do
      end do
   end subroutine pack_stencil
end module pyhelium_assembly
