!> Screening: an estimate of how much each term of a product adds to a patch. Internal.
!>
!> The state is measured in square blocks. The length of a block, times the norms of a term's two
!> bands there, limits what that block can add. The blocks are summed in quadrature although their
!> images overlap, so the "bound" is a well-tested estimate and not a strict one.
!> docs/time-step.md has a picture.
module pyhelium_screening
   use, intrinsic :: iso_fortran_env, only: dp => real64, int64, compiler_options
   use pyhelium_packed, only: packed_slab, locate
   use pyhelium_sharing, only: stretch, job_cursor, next_job
   use pyhelium_stored, only: held_vector, add_squares
   use pyhelium_terms, only: term_table
   implicit none
   private
   public :: screening_norms, product_patch, new_norms, measure_norms, new_patch, open_terms
   public :: weight_norms, bound_terms

   !> An inner product is summed in this many parts, whatever the processor is.
   integer, parameter, public :: lanes = 8
   !> The loops work on whole vector registers of this width, so they need no scalar tail.
   integer, parameter, public :: register_bits = &
                                 merge(512, 256, index(compiler_options(), "vector-width=512") > 0)
   !> The triangle is cut into strips of this many columns, and each strip into patches. A few
   !> channels of a patch should fit the first-level cache.
   integer, parameter, public :: strip_width = 48
   !> The state is measured in blocks of this many rows and columns.
   integer, parameter :: block_side = 8

   !> The norms of the state, which are measured once for each product.
   type :: screening_norms
      !> The sum of |x|^2 in each block, by (column of blocks, source, row of blocks).
      real(dp), allocatable :: squares(:, :, :)
   end type screening_norms

   !> The rows first to last of the strip that starts at `column`, in a range of channels.
   type :: product_patch
      integer :: first = 1, last = 0, column = 1
      integer :: channels(2) = [1, 0]  !! the first and the last channel of the result
      !> For each channel, whether it is in that range and has the patch's first row.
      logical, allocatable :: is_open(:)
      integer :: last_column = 0  !! the last column that any of the rows has
      !> For each band, the power of two just above its largest norm on the patch's rows.
      real(dp), allocatable :: outer_scale(:)
      !> The same on the patch's columns.
      real(dp), allocatable :: inner_scale(:)
   end type product_patch

contains

   include "kernels/offsets.inc"

   !> Measure the states' blocks in one pass. Inside a parallel region, every thread must call this,
   !> and they share the work.
   subroutine measure_norms(slab, x, stretches, norms)
      type(packed_slab), intent(in) :: slab             !! the rows that x holds
      type(held_vector), intent(in) :: x(:, :)          !! by (operand, stage)
      type(stretch), intent(inout) :: stretches(:, :)   !! a job is one row of blocks of one vector
      type(screening_norms), intent(inout) :: norms(:)  !! from new_norms, for each stage

      type(job_cursor) :: cursor
      integer :: row, stage, operand, c

      do while (next_job(stretches, cursor))
         operand = mod(cursor%job - 1, size(x, 1)) + 1
         stage = mod((cursor%job - 1)/size(x, 1), size(x, 2)) + 1
         row = block_of(slab%first) + (cursor%job - 1)/size(x)
         associate (squares => norms(stage)%squares, before => (operand - 1)*slab%channels)
            if (block_side*(row - 1) >= slab%width .and. slab%width <= strip_width &
                .and. slab%left == 0) then
               call measure_narrow_rows(slab, x(operand, stage), row, &
                                        squares(:, before + 1:before + slab%channels, row))
               cycle
            end if
            do c = 1, slab%channels
               call measure_blocks(slab, x(operand, stage), c, row, &
                                   squares(:min(row, size(squares, 1)), before + c, row))
            end do
         end associate
      end do
      !$omp barrier
   end subroutine measure_norms

   !> Make room for the norms of one product.
   pure function new_norms(slab, operands) result(norms)
      type(packed_slab), intent(in) :: slab
      integer, intent(in) :: operands
      type(screening_norms) :: norms

      allocate (norms%squares(block_of(min(slab%last, slab%width)), operands*slab%channels, &
                              block_of(slab%first):block_of(slab%last)))
   end function new_norms

   !> Return the 2-norm of each term's weights.
   pure function weight_norms(table) result(norms)
      type(term_table), intent(in) :: table
      real(dp) :: norms(size(table%source))

      integer :: term

      do term = 1, size(norms)
         associate (own => table%weights(table%start(term):table%start(term + 1) - 1))
            norms(term) = sqrt(sum(real(own, dp)**2 + aimag(own)**2))
         end associate
      end do
   end function weight_norms

   !> Do what measure_blocks does, for all the channels at once, in a row of blocks beyond the
   !> corner. There every row has the same shape, and one channel's part is too short for a loop.
   subroutine measure_narrow_rows(slab, x, row, squares)
      type(packed_slab), intent(in) :: slab   !! the rows that x holds, with all their columns
      type(held_vector), intent(in) :: x      !! the state
      integer, intent(in) :: row              !! the row of blocks
      real(dp), intent(out) :: squares(:, :)  !! by (block, channel)

      real(dp), allocatable :: columns(:, :)
      integer :: i, j, c

      allocate (columns(2*slab%width, slab%far_before(slab%channels + 1)), source=0.0_dp)
      do i = max(slab%first, block_side*(row - 1) + 1), min(slab%last, block_side*row)
         call add_squares(x%pieces(piece(slab, i)), offset(slab, 1, i), size(columns)/2, columns)
      end do
      squares = 0
      do c = 1, slab%channels
         if (.not. slab%far(c)) cycle
         associate (own => columns(:, slab%far_before(c) + 1))
            do j = 1, slab%width/block_side
               squares(j, c) = block_sum(own(2*block_side*(j - 1) + 1:2*block_side*j))
            end do
            if (j <= size(squares, 1)) squares(j, c) = sum(own(2*block_side*(j - 1) + 1:))
         end associate
      end do
   end subroutine measure_narrow_rows

   pure function block_sum(parts) result(total)
      real(dp), intent(in) :: parts(2*block_side)
      real(dp) :: total

      total = sum(parts(:4) + parts(5:8) + parts(9:12) + parts(13:))
   end function block_sum

   !> Sum |x|^2 in each block of one row of blocks, on and below the diagonal.
   subroutine measure_blocks(slab, x, c, row, squares)
      type(packed_slab), intent(in) :: slab        !! the rows that x holds
      type(held_vector), intent(in) :: x           !! the state
      integer, intent(in) :: c                     !! the channel
      integer, intent(in) :: row                   !! the row of blocks
      real(dp), intent(out) :: squares(:)          !! the sum in each of its blocks

      real(dp) :: columns(2*block_side*size(squares)), factor
      integer(int64) :: place
      integer :: i, j

      squares = 0
      if (block_side*(row - 1) >= slab%width .and. .not. slab%far(c)) return
      columns(2*block_side*(slab%left/block_side) + 1:) = 0
      do i = max(slab%first, block_side*(row - 1) + 1), min(slab%last, block_side*row)
         associate (own => x%pieces(piece(slab, i)))
            call add_squares(own, offset(slab, c, i) + slab%left, &
                             row_length(slab, c, i) - slab%left, columns(2*slab%left + 1:))
            if (i > slab%width) cycle
            call locate(slab, c, i, i, place, factor)
            if (place > 0) call add_squares(own, place - 1, 1, columns(2*i - 1:))
         end associate
      end do
      do j = slab%left/block_side + 1, size(squares)
         squares(j) = block_sum(columns(2*block_side*(j - 1) + 1:2*block_side*j))
      end do
   end subroutine measure_blocks

   !> Make a patch. Its scales are powers of two, so that dividing by them rounds nothing.
   pure function new_patch(table, slab, rows, columns, channels) result(patch)
      type(term_table), intent(in) :: table       !! the operator
      type(packed_slab), intent(in) :: slab       !! the result's rows
      integer, intent(in) :: rows(2), columns(2), channels(2)  !! the first and the last of each
      type(product_patch) :: patch

      patch%channels = channels
      allocate (patch%is_open(slab%channels), source=.false.)
      patch%is_open(channels(1):channels(2)) = &
         slab%far(channels(1):channels(2)) .or. rows(1) <= slab%width
      patch%first = rows(1)
      patch%last = rows(2)
      patch%column = columns(1)
      patch%last_column = columns(2)
      allocate (patch%outer_scale(size(table%norms, 1)), patch%inner_scale(size(table%norms, 1)))
      patch%outer_scale(:) = scale(1.0_dp, exponent(largest_norms(table, rows(1), rows(2))))
      patch%inner_scale(:) = &
         scale(1.0_dp, exponent(largest_norms(table, columns(1), columns(2))))
   end function new_patch

   !> Return each band's largest norm on some rows.
   pure function largest_norms(table, first, last) result(largest)
      type(term_table), intent(in) :: table
      integer, intent(in) :: first, last
      real(dp) :: largest(size(table%norms, 1))

      integer :: i

      largest = 0
      do i = first, last
         largest = max(largest, table%norms(:, i))
      end do
   end function largest_norms

   !> List the terms that add to an open channel of a patch, from a source that reaches it.
   pure function open_terms(table, weights, slab, patch) result(terms)
      type(term_table), intent(in) :: table
      real(dp), intent(in) :: weights(:)     !! from weight_norms
      type(packed_slab), intent(in) :: slab  !! the rows of x
      type(product_patch), intent(in) :: patch
      integer, allocatable :: terms(:)

      integer :: found(size(table%source)), term, count, entry, c
      logical :: reaches_corner

      reaches_corner = patch%first - size(table%bands, 1)/2 <= slab%width
      count = 0
      do term = 1, size(table%source)
         c = table%source(term) - merge(slab%channels, 0, table%source(term) > slab%channels)
         if (weights(term) <= 0 .or. .not. (reaches_corner .or. slab%far(c))) cycle
         do entry = table%start(term), table%start(term + 1) - 1
            if (.not. patch%is_open(table%targets(entry))) cycle
            count = count + 1
            found(count) = term
            exit
         end do
      end do
      terms = found(:count)
   end function open_terms

   !> Estimate the length of what each term adds to a patch, as
   !>
   !>    |weights| sqrt(sum over blocks of min(cap, |outer| |inner|)^2 |x in the block|^2).
   !>
   !> The cap is the monopole's norm, and applies only to the terms of a multipole.
   pure subroutine bound_terms(table, weights, terms, slab, norms, patch, bounds, largest)
      type(term_table), intent(in) :: table       !! the operator
      real(dp), intent(in) :: weights(:)          !! from weight_norms
      integer, intent(in) :: terms(:)             !! the terms to estimate, by source
      type(packed_slab), intent(in) :: slab       !! the rows that were measured
      type(screening_norms), intent(in) :: norms  !! from measure_norms
      type(product_patch), intent(in) :: patch    !! where the terms are to be applied
      real(dp), intent(out) :: bounds(:)          !! the estimate for each term
      real(dp), intent(out) :: largest(:)         !! a limit on each term's intermediate numbers

      real(dp), allocatable :: squares(:, :), outer(:, :), inner(:, :), caps(:)
      real(dp) :: total, cap, outer_norm
      integer :: w, last_column, i0, i1, j0, j1, i, j, c, t, term

      ! The patch and its halo of w splines lie in the blocks (j0:j1, i0:i1).
      w = size(table%bands, 1)/2
      last_column = patch%last_column
      i0 = block_of(max(slab%first, patch%first - w))
      i1 = block_of(min(slab%last, patch%last + w))
      j0 = block_of(max(1, patch%column - w))
      j1 = block_of(min(slab%last, last_column + w))
      allocate (squares(j0:j1, i0:i1), caps(i0:i1))
      allocate (outer(i0:i1, size(table%norms, 1)), inner(j0:j1, size(table%norms, 1)))

      ! Find each band's largest norm on those rows and columns of the patch that a block reaches.
      do i = i0, i1
         associate (from => max(patch%first, block_side*(i - 1) + 1 - w), &
                    upto => min(patch%last, block_side*i + w))
            outer(i, :) = largest_norms(table, from, upto)
            caps(i) = maxval(table%monopole(from:upto))
         end associate
      end do
      do j = j0, j1
         inner(j, :) = largest_norms(table, max(patch%column, block_side*(j - 1) + 1 - w), &
                                     min(last_column, block_side*j + w))
      end do

      c = 0
      total = 0
      do t = 1, size(terms)
         term = terms(t)
         if (table%source(term) /= c) then
            c = table%source(term)
            call gather_blocks(slab, norms, c, j0, i0, squares)
            total = sum(squares)
         end if
         largest(t) = weights(term)*sqrt(total) &
                      *patch%outer_scale(table%outer(term))*patch%inner_scale(table%inner(term))
         bounds(t) = 0
         if (total <= 0) cycle
         do i = i0, i1
            cap = merge(caps(i), huge(cap), table%multipole(term) > 0)
            outer_norm = outer(i, table%outer(term))
            if (table%multipole(term) > 0 .and. block_side*(i - 1) <= 2*w) then
               ! A multipole's outer band diverges at the origin, so only the cap means anything.
               bounds(t) = bounds(t) + cap**2*sum(squares(:, i))
            else
               bounds(t) = bounds(t) + &
                           sum(min(cap, outer_norm*inner(:, table%inner(term)))**2*squares(:, i))
            end if
         end do
         bounds(t) = weights(term)*sqrt(bounds(t))
      end do
   end subroutine bound_terms

   !> Copy a rectangle of one channel's blocks. A block above the diagonal is not stored, so it is
   !> taken from its mirror image in the partner channel.
   pure subroutine gather_blocks(slab, norms, c, j0, i0, squares)
      type(packed_slab), intent(in) :: slab       !! gives the partner of each channel
      type(screening_norms), intent(in) :: norms  !! from measure_norms
      integer, intent(in) :: c                    !! the source
      integer, intent(in) :: j0, i0               !! the rectangle's first column and row of blocks
      real(dp), intent(out) :: squares(j0:, i0:)  !! the sum of |x|^2 in each block

      integer :: i, j, channel, partner

      channel = mod(c - 1, slab%channels) + 1
      partner = c - channel + slab%partner(channel)
      squares = 0
      do i = i0, ubound(squares, 2)
         do j = j0, ubound(squares, 1)
            if (min(i, j) > size(norms%squares, 1)) cycle  ! This block lies outside the basis.
            if (j <= i) squares(j, i) = norms%squares(j, c, i)
            if (j >= i) squares(j, i) = squares(j, i) + norms%squares(i, partner, j)
         end do
      end do
   end subroutine gather_blocks

   !> Return the row or column of blocks in which a spline lies.
   pure function block_of(spline) result(number)
      integer, intent(in) :: spline
      integer :: number

      number = (spline + block_side - 1)/block_side
   end function block_of
end module pyhelium_screening
