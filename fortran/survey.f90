!> How much each term of a product adds to a patch of the triangle, at most. Internal.
!>
!> The state is measured in square blocks. A block's length, times the norms of a term's two bands
!> there, bounds what that block adds.
module pyhelium_survey
   use, intrinsic :: iso_fortran_env, only: dp => real64, int64
   use pyhelium_packed, only: packed_slab, offset, locate
   use pyhelium_terms, only: term_table
   implicit none
   private
   public :: survey, patch, new_survey, new_patch, bound_terms

   integer, parameter, public :: lanes = 8   !! lengths are multiples of this, so no loop has a tail
   integer, parameter, public :: strip = 48  !! columns in a patch
   integer, parameter, public :: padded = strip + 3*lanes  !! with the widest band's halo
   integer, parameter :: side = 8  ! of a block

   type :: survey
      real(dp), allocatable :: squares(:, :, :)  !! of the state, by (column, channel, row) block
      real(dp), allocatable :: norms(:, :)       !! of a band's row, by (spline, band)
      real(dp), allocatable :: monopole(:)       !! by row, more than any multipole's norm
      real(dp), allocatable :: weights(:)        !! the length of each term's weights
   end type survey

   !> Rows first to last, of the strip of columns that starts at `column`.
   type :: patch
      integer :: first = 1, last = 0, column = 1
      real(dp), allocatable :: outer_size(:), inner_size(:)  !! of each band here; powers of two
   end type patch

contains

   subroutine new_survey(table, slab, x, found)
      type(term_table), intent(in) :: table
      type(packed_slab), intent(in) :: slab
      complex(dp), contiguous, intent(in) :: x(:)
      type(survey), intent(out) :: found

      integer :: row, c, term, i

      allocate (found%squares(block_of(slab%last), slab%channels, &
                              block_of(slab%first):block_of(slab%last)))
      !$omp parallel do collapse(2) schedule(dynamic, 8) default(none) shared(slab, x, found)
      do row = block_of(slab%last), block_of(slab%first), -1
         do c = 1, slab%channels
            call measure(slab, x, c, row, found%squares(:row, c, row))
         end do
      end do
      found%norms = sum(abs(table%bands(:, :slab%last, :)), dim=1)
      allocate (found%monopole(slab%first:slab%last), found%weights(size(table%source)))
      do i = slab%first, slab%last  ! 1/r> on the diagonal is over half of its largest in the row
         found%monopole(i) = 2*sum(abs(table%near(:, :, 1, i, 1)))
      end do
      do term = 1, size(table%source)
         associate (own => table%weights(table%start(term):table%start(term + 1) - 1))
            found%weights(term) = sqrt(sum(real(own, dp)**2 + aimag(own)**2))
         end associate
      end do
   end subroutine new_survey

   !> The blocks of one channel, in one row of blocks, on and below the diagonal.
   pure subroutine measure(slab, x, c, row, squares)
      type(packed_slab), intent(in) :: slab
      complex(dp), contiguous, intent(in) :: x(:)
      integer, intent(in) :: c, row
      real(dp), intent(out) :: squares(row)

      real(dp) :: columns(side*row), factor
      integer(int64) :: place
      integer :: i, j

      columns = 0
      do i = max(slab%first, side*(row - 1) + 1), min(slab%last, side*row)
         place = offset(slab, c, i)
         do j = 1, i - 1
            columns(j) = columns(j) + real(x(place + j), dp)**2 + aimag(x(place + j))**2
         end do
         call locate(slab, c, i, i, place, factor)
         if (place > 0) columns(i) = columns(i) + real(x(place), dp)**2 + aimag(x(place))**2
      end do
      do j = 1, row
         squares(j) = sum(columns(side*(j - 1) + 1:side*j))
      end do
   end subroutine measure

   pure function new_patch(found, first, last, column) result(part)
      type(survey), intent(in) :: found
      integer, intent(in) :: first, last, column
      type(patch) :: part

      part%first = first
      part%last = last
      part%column = column
      allocate (part%outer_size(size(found%norms, 2)), part%inner_size(size(found%norms, 2)))
      part%outer_size(:) = scale(1.0_dp, exponent(maxval(found%norms(first:last, :), dim=1)))
      associate (upto => min(last, column + strip - 1))
         part%inner_size(:) = scale(1.0_dp, exponent(maxval(found%norms(column:upto, :), dim=1)))
      end associate
   end function new_patch

   pure subroutine bound_terms(table, slab, found, part, bounds, largest)
      type(term_table), intent(in) :: table
      type(packed_slab), intent(in) :: slab
      type(survey), intent(in) :: found
      type(patch), intent(in) :: part
      real(dp), intent(out) :: bounds(:)   !! on the length of what each term adds
      real(dp), intent(out) :: largest(:)  !! on any number that arises on the way

      real(dp), allocatable :: squares(:, :), outer(:, :), inner(:, :), ceiling(:)
      real(dp) :: total, cap, along
      integer :: w, last_column, i0, i1, j0, j1, i, j, c, term

      w = size(table%bands, 1)/2
      last_column = min(part%last, part%column + strip - 1)
      i0 = block_of(max(slab%first, part%first - w))
      i1 = block_of(min(slab%last, part%last + w))
      j0 = block_of(max(1, part%column - w))
      j1 = block_of(min(slab%last, last_column + w))
      allocate (squares(j0:j1, i0:i1), ceiling(i0:i1))
      allocate (outer(i0:i1, size(found%norms, 2)), inner(j0:j1, size(found%norms, 2)))
      do i = i0, i1  ! over the rows that a block reaches
         associate (from => max(part%first, side*(i - 1) + 1 - w), &
                    upto => min(part%last, side*i + w))
            outer(i, :) = maxval(found%norms(from:upto, :), dim=1)
            ceiling(i) = maxval(found%monopole(from:upto))
         end associate
      end do
      do j = j0, j1
         inner(j, :) = maxval(found%norms(max(part%column, side*(j - 1) + 1 - w): &
                                          min(last_column, side*j + w), :), dim=1)
      end do

      c = 0
      total = 0
      do term = 1, size(table%source)
         if (table%source(term) /= c) then
            c = table%source(term)
            call gather(slab, found, c, j0, i0, squares)
            total = sum(squares)
         end if
         largest(term) = found%weights(term)*sqrt(total) &
                         *part%outer_size(table%outer(term))*part%inner_size(table%inner(term))
         bounds(term) = 0
         if (total <= 0) cycle
         do i = i0, i1
            cap = merge(ceiling(i), huge(cap), table%multipole(term) > 0)
            along = outer(i, table%outer(term))
            if (table%multipole(term) > 0 .and. side*(i - 1) <= 2*w) then
               bounds(term) = bounds(term) + cap**2*sum(squares(:, i))  ! its bands diverge here
            else
               bounds(term) = bounds(term) &
                              + sum(min(cap, along*inner(:, table%inner(term)))**2*squares(:, i))
            end if
         end do
         bounds(term) = found%weights(term)*sqrt(bounds(term))
      end do
   end subroutine bound_terms

   !> Some blocks of a channel. Those above the diagonal are its partner's.
   pure subroutine gather(slab, found, c, j0, i0, squares)
      type(packed_slab), intent(in) :: slab
      type(survey), intent(in) :: found
      integer, intent(in) :: c, j0, i0
      real(dp), intent(out) :: squares(j0:, i0:)

      integer :: i, j

      squares = 0
      do i = i0, ubound(squares, 2)
         do j = j0, ubound(squares, 1)
            if (j <= i) squares(j, i) = found%squares(j, c, i)
            if (j >= i) squares(j, i) = squares(j, i) + found%squares(i, slab%partner(c), j)
         end do
      end do
   end subroutine gather

   pure function block_of(spline) result(number)
      integer, intent(in) :: spline
      integer :: number

      number = (spline + side - 1)/side
   end function block_of
end module pyhelium_survey
