!> A table of terms as a sparse matrix between packed states. Internal.
module pyhelium_assembly
   use, intrinsic :: iso_fortran_env, only: dp => real64, int64
   use pyhelium_packed, only: packed_slab, locate
   use pyhelium_terms, only: term_table
   implicit none
   private
   public :: assemble_terms

contains

   !> Compressed rows that count from zero, with sorted columns. Call it once without `fill` to get
   !> the pointers, whose last is the number of entries, and then again with it.
   subroutine assemble_terms(table, input, output, pointers, columns, values, fill)
      type(term_table), intent(in) :: table
      type(packed_slab), intent(in) :: input   !! the rows of output, and k - 1 more on each side
      type(packed_slab), intent(in) :: output
      integer(int64), contiguous, intent(inout) :: pointers(0:)
      integer, contiguous, intent(inout) :: columns(:)
      real(dp), contiguous, intent(inout) :: values(:)
      logical, intent(in) :: fill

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

   !> The matrix rows of one target channel. Without `fill`, pointers gets their lengths.
   subroutine assemble_channel(table, input, output, c, pointers, columns, values, fill)
      type(term_table), intent(in) :: table
      type(packed_slab), intent(in) :: input, output
      integer, intent(in) :: c
      integer(int64), contiguous, intent(inout) :: pointers(0:)
      integer, contiguous, intent(inout) :: columns(:)
      real(dp), contiguous, intent(inout) :: values(:)
      logical, intent(in) :: fill

      real(dp), allocatable :: stencil(:, :, :), row_values(:), weights(:)
      integer, allocatable :: row_columns(:), terms(:)
      logical :: coupled(input%channels)
      integer(int64) :: row
      real(dp) :: factor
      integer :: w, i, j, term, entry, length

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
         do j = 1, merge(i, i - 1, output%slot(c) > 0)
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

   !> stencil(j' - j, i' - i, source): how element (i, j) of the target depends on its neighbours.
   pure subroutine sum_stencil(table, terms, weights, w, i, j, stencil)
      type(term_table), intent(in) :: table
      integer, intent(in) :: terms(:), w, i, j
      real(dp), intent(in) :: weights(:)
      real(dp), contiguous, intent(out) :: stencil(:, :, :)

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

   !> Walk the stencil in packed order. What lies above the diagonal joins its mirror image.
   pure subroutine pack_stencil(input, coupled, w, i, j, stencil, columns, values, length)
      type(packed_slab), intent(in) :: input
      logical, intent(in) :: coupled(:)
      integer, intent(in) :: w, i, j
      real(dp), intent(in) :: stencil(j - w:j + w, i - w:i + w, input%channels)
      integer, intent(out) :: columns(:), length
      real(dp), intent(out) :: values(:)

      integer(int64) :: place
      real(dp) :: factor
      integer :: row, diagonal, c, partner, column, from, upto
      logical :: mirrored

      length = 0
      do row = max(1, i - w), min(input%last, i + w)
         do diagonal = 0, 1
            from = max(j - w, merge(row, 1, diagonal == 1))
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
