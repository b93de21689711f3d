!> The preconditioner: in each channel it inverts S x S + tau (h x S + S x h). Internal.
!>
!> In the eigenvectors of h that inverse is a division, which is the fast diagonalisation method.
!> Transforming the whole box would cost N^3, but for a time step the inverse is short-ranged. So
!> the radius is covered by overlapping windows, each with eigenvectors of its own, whose interiors
!> do not overlap. A tile is a pair of windows. It is solved exactly, and only the answer on its
!> pair of interiors is kept. That is restricted additive Schwarz, and it costs N^2.
!>
!> A tile is asleep, and gives zero, until its part of x first exceeds a threshold. It then stays
!> awake. So the state is exactly zero where no wave has been, and costs next to nothing there.
!> docs/time-step.md has a picture.
!>
!> If the state has a corner, the first interior is that corner, and is the only one for r2. One
!> more window then ends with the corner, and serves an electron that cannot go beyond it. If
!> either electron can, the channel is L-shaped, and the answer in the corner is that of a tall tile
!> plus that of a wide one, less that of the square which they share.
module pyhelium_fast_diagonalisation
   use, intrinsic :: iso_fortran_env, only: dp => real64, int64
   use pyhelium_kernels_dp, only: solve_tiles_dp => solve_tiles
   use pyhelium_kernels_sp, only: solve_tiles_sp => solve_tiles
   use pyhelium_packed, only: packed_slab, offset, piece, locate
   use pyhelium_sharing, only: stretch, job_cursor, cut_into_stretches, next_job
   use pyhelium_stored, only: stored_vector, held_vector, add_squares, clear
   use pyhelium_windows, only: window_set, stage_modes, tile_part
   implicit none
   private
   public :: apply_preconditioner

   integer, parameter :: all_tiles = 0, inner_tiles = 1

contains

   !> Set y to the approximate inverse applied to x, for all the stages of a time step at once.
   subroutine apply_preconditioner(windows, stages, l1, input, x, output, y, threshold, &
                                   awake, allow_single, turn)
      type(window_set), intent(in) :: windows   !! the windows, with the eigenvectors of h on each
      type(stage_modes), intent(in) :: stages   !! the matrix that couples the stages, diagonalised
      !> Each channel's l1; its l2 is its partner's l1. If it is negative, y stays as it is there.
      integer, intent(in) :: l1(:)
      type(packed_slab), intent(in) :: input    !! x's slab: the windows around y's
      type(held_vector), intent(in) :: x(:)     !! the right-hand side of each stage
      type(packed_slab), intent(in) :: output   !! y's slab, which has whole interiors
      type(stored_vector), intent(in) :: y(:)   !! the solution of each stage
      real(dp), intent(in) :: threshold         !! a tile wakes when its x is longer than this
      integer, intent(inout) :: awake(:, :, :)  !! 1 or 0, by (r2 window, r1 window, channel)
      !> Whether a tile may use single precision where its rounding stays below the threshold.
      logical, intent(in) :: allow_single
      !> This is all_tiles, inner_tiles for those that read no ghost, or else it means the others.
      integer, intent(in) :: turn

      integer :: c, row, first, last, columns, part, parts, l_index(2)
      type(stretch), allocatable :: stretches(:, :)
      type(job_cursor) :: cursor
      type(tile_part) :: own(3)
      logical :: pending(size(awake, 1))

      ! These are the first and the last window of r2 whose interior y has.
      first = count(windows%interior(1, :size(awake, 1)) <= output%left) + 1
      last = count(windows%interior(1, :size(awake, 1)) <= output%width)
      ! A job is one row of tiles in one channel. The dearest rows come first, which are the last
      ! ones of the full box, and otherwise the corner.
      call cut_into_stretches(size(awake, 2)*input%channels, stretches, dearest_first=.true.)
      !$omp parallel default(none) firstprivate(cursor) &
      !$omp private(c, row, columns, part, parts, l_index, own, pending) &
      !$omp shared(windows, stages, l1, input, x, output, y, threshold, awake, allow_single) &
      !$omp shared(first, last, turn, stretches)
      do while (next_job(stretches, cursor))
         c = mod(cursor%job - 1, input%channels) + 1
         row = (cursor%job - 1)/input%channels + 1
         if (size(awake, 1) > 1) row = size(awake, 2) + 1 - row
         if (windows%interior(1, row) < output%first &
             .or. windows%interior(2, row) > output%last) cycle
         if (turn /= all_tiles .and. (turn == inner_tiles .neqv. &
                                      (windows%extent(1, row) >= input%own(1) &
                                       .and. windows%extent(2, row) <= input%own(2)))) cycle
         ! A tile on the diagonal covers the stored halves of a channel and of its partner, so
         ! only the later of the two channels solves it.
         columns = row
         if (input%partner(c) > c) columns = row - 1
         columns = min(columns, last)
         if (l1(c) < 0 .or. (row > 1 .and. .not. input%far(c))) cycle
         call wake_tiles(windows, row, c, input, x, output, y, threshold, &
                         first, awake(first:columns, row, c))
         l_index = l1([c, input%partner(c)]) + 1
         call list_parts(input, c, row, size(windows%interior, 2), size(awake, 2), own, parts)
         do part = 1, parts
            pending(:columns) = awake(:columns, row, c) /= 0
            pending(:first - 1) = .false.
            if (allow_single .and. threshold > 0) then
               call solve_tiles_sp(windows, stages, own(part), pending(:columns), c, l_index, &
                                   threshold, input, x, output, y)
            end if
            call solve_tiles_dp(windows, stages, own(part), pending(:columns), c, l_index, &
                                0.0_dp, input, x, output, y)
         end do
      end do
      !$omp end parallel
   end subroutine apply_preconditioner

   !> List the solves whose sum is the answer on one row of tiles.
   pure subroutine list_parts(slab, c, row, last, rows, parts, count)
      type(packed_slab), intent(in) :: slab     !! says which channels are far
      integer, intent(in) :: c, row             !! the channel, and the window of r1
      integer, intent(in) :: last               !! the last window, which may end with the corner
      integer, intent(in) :: rows               !! the number of windows that cover the radius
      type(tile_part), intent(out) :: parts(3)  !! the solves
      integer, intent(out) :: count             !! how many of them there are

      count = 1
      if (last == rows) then  ! This is the full box.
         parts(1) = tile_part(row, 1)
      else if (.not. slab%far(c)) then
         parts(1) = tile_part(last, last)
      else
         parts = [tile_part(row, last), tile_part(last, 1, 1, .true.), &
                  tile_part(last, last, -1, .true.)]
         if (row == 1 .and. slab%far(slab%partner(c))) count = 3
      end if
   end subroutine list_parts

   !> In one row of tiles, set y to zero on the sleeping ones, and wake those where x is large.
   subroutine wake_tiles(windows, row, c, input, x, output, y, threshold, start, awake)
      type(window_set), intent(in) :: windows            !! gives the interiors
      integer, intent(in) :: row                         !! the window of r1
      integer, intent(in) :: c                           !! the channel
      type(packed_slab), intent(in) :: input, output     !! the rows of x and of y
      type(held_vector), intent(in) :: x(:)              !! the right-hand side of each stage
      type(stored_vector), intent(in) :: y(:)            !! the solution of each stage
      real(dp), intent(in) :: threshold                  !! the length of x that wakes a tile
      integer, intent(in) :: start                       !! the first window of r2
      integer, intent(inout) :: awake(start:)            !! 1 or 0, by the window of r2

      real(dp) :: squares(2, windows%interior(2, row)), factor
      type(stored_vector) :: own
      integer(int64) :: from, to
      integer :: stage, i, column, first, last

      if (all(awake /= 0)) return
      first = windows%interior(1, start - 1 + findloc(awake, 0, dim=1))
      last = windows%interior(2, ubound(awake, 1))
      squares = 0
      do stage = 1, size(x)
         do i = windows%interior(1, row), windows%interior(2, row)
            own = x(stage)%pieces(piece(input, i))
            call measure_and_clear(own, offset(input, c, i), &
                                   y(stage), offset(output, c, i), &
                                   first, min(last, i - 1, output%width), squares)
            if (ubound(awake, 1) < row) cycle
            ! This channel has the tile on the diagonal. That includes the diagonal itself, and the
            ! half above it, which is stored in the partner.
            if (input%partner(c) /= c) then
               call measure_and_clear(own, offset(input, input%partner(c), i), &
                                      y(stage), offset(output, input%partner(c), i), &
                                      windows%interior(1, row), min(i - 1, output%width), squares)
            end if
            call locate(input, c, i, i, from, factor)
            call locate(output, c, i, i, to, factor)
            if (to > 0) then
               call measure_and_clear(own, from - i, y(stage), to - i, i, i, squares)
            end if
         end do
      end do
      do column = start, ubound(awake, 1)
         ! Written so, a NaN wakes the tile and reaches the result.
         if (.not. sum(squares(:, windows%interior(1, column):windows%interior(2, column))) &
             <= threshold**2) awake(column) = 1
      end do
   end subroutine wake_tiles

   !> On part of one row, add |x|^2 to the sum of each column, and set y to zero.
   subroutine measure_and_clear(x, from, y, to, first, last, squares)
      type(stored_vector), intent(in) :: x, y     !! column j is x(from + j) and y(to + j)
      integer(int64), intent(in) :: from, to      !! the offsets of the row in x and in y
      integer, intent(in) :: first, last          !! the first and the last column
      real(dp), contiguous, intent(inout) :: squares(:, :)  !! the sums, by (part, column)

      call add_squares(x, from + first - 1, last - first + 1, squares(:, first:))
      call clear(y, to + first - 1, last - first + 1)
   end subroutine measure_and_clear
end module pyhelium_fast_diagonalisation
