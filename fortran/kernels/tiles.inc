! Solve the tiles of the preconditioner in fast_diagonalisation.f90. A work array holds a tile as
! (r2, real or imaginary part, r1), so that real matrix products transform both parts at once.
! Throughout, m1 and m2 are the padded widths of the two windows, and s is the number of stages.

!> Solve the pending tiles of one channel that have r1 in one window.
subroutine solve_tiles(windows, stages, own, pending, c, l_index, threshold, input, x, output, y)
   type(window_set), intent(in) :: windows            !! the windows and their eigenvectors
   type(stage_modes), intent(in) :: stages            !! the coupling of the stages, diagonalised
   type(tile_part), intent(in) :: own                 !! the windows, and what becomes of the answer
   logical, intent(inout) :: pending(:)  !! by the window of r2; cleared for a solved tile
   integer, intent(in) :: c                           !! the channel
   integer, intent(in) :: l_index(2)                  !! its l1 + 1 and l2 + 1
   !> A tile is left pending if its rounding would exceed this. With zero, every tile is solved.
   real(dp), intent(in) :: threshold
   type(packed_slab), intent(in) :: input, output     !! the rows of x and of y
   type(held_vector), intent(in) :: x(:)              !! the right-hand side of each stage
   type(stored_vector), intent(in) :: y(:)            !! the solution of each stage

   real(wp), allocatable, target :: store(:)
   real(wp), pointer, contiguous :: work(:), u1(:), u2(:), arrays(:, :)
   real(dp) :: unit
   integer :: m, m1, m2, s, column, tile

   if (.not. any(pending)) return
   unit = merge(threshold, 1.0_dp, threshold > 0)
   m = size(windows%vectors, 1)
   m1 = padded_size(windows, own%row, 4)
   s = size(x)
   ! The work space is the arguments u1, u2, a, b, rhs and solved of solve_tile, in that order.
   call new_aligned(2*m*m*(2*s + 4), store, work)
   u1 => work(:2*m*m)
   u2 => work(2*m*m + 1:4*m*m)
   call load_window(windows, own%row, l_index(1), m1, u1)
   do tile = 1, size(pending)
      if (.not. pending(tile)) cycle
      column = merge(own%column, tile, tile == 1)
      m2 = padded_size(windows, column, 8)
      if (m2 /= 24) m2 = rounded_up(m2, register)  ! The inner electron often has such a width.
      arrays(1:2*m1*m2, 1:2*s + 2) => work(4*m*m + 1:)
      call load_tile(windows, own%row, column, c, unit, input, x, m1, m2, s, arrays(:, 3:2 + s))
      if (threshold > 0 .and. needs_double(2*m1*m2*s, arrays(:, 3:2 + s))) cycle
      pending(tile) = .false.
      call load_window(windows, column, l_index(2), m2, u2)
      call solve_tile(windows, stages, own%row, column, c, l_index, own%sign*unit, own%add, &
                      output, y, m1, m2, s, u1, u2, arrays(:, 1), arrays(:, 2), &
                      arrays(:, 3:2 + s), arrays(:, 3 + s:))
   end do
end subroutine solve_tiles

!> Return a window's width, rounded up to a multiple that the products work on.
pure function padded_size(windows, window, multiple) result(m)
   type(window_set), intent(in) :: windows
   integer, intent(in) :: window, multiple
   integer :: m

   m = rounded_up(windows%extent(2, window) - windows%extent(1, window) + 1, multiple)
end function padded_size

!> Copy one window's eigenvectors for one l into the working precision.
pure subroutine load_window(windows, window, l_index, m, u)
   type(window_set), intent(in) :: windows
   integer, intent(in) :: window, l_index, m
   real(wp), intent(out) :: u(m, m, 2)  !! the eigenvectors, and their transpose

   integer :: i

   do i = 1, m
      call from_double(m/4*4, windows%vectors(:, i, l_index, window), u(:, i, 1))
      call from_double(m/4*4, windows%transposed(:, i, l_index, window), u(:, i, 2))
   end do
end subroutine load_window

!> Copy x / unit on one tile into a work array, padded with zeros.
subroutine load_tile(windows, row, column, c, unit, input, x, m1, m2, s, rhs)
   type(window_set), intent(in) :: windows         !! gives the extent of each window
   integer, intent(in) :: row, column              !! the windows of r1 and of r2
   integer, intent(in) :: c                        !! the channel
   real(dp), intent(in) :: unit                    !! x is divided by this
   type(packed_slab), intent(in) :: input          !! the rows of x
   type(held_vector), intent(in) :: x(:)           !! the right-hand side of each stage
   integer, intent(in) :: m1, m2, s                !! the padded widths, and the number of stages
   real(wp), intent(out) :: rhs(m2, 2, m1, s)      !! the tile of each stage

   real(wp) :: mirrored(m1, 2)
   integer(int64) :: place
   integer :: stage, i, j, i0, i1, j0, j1, last, ahead

   i0 = windows%extent(1, row) - 1
   i1 = windows%extent(2, row)
   j0 = windows%extent(1, column) - 1
   j1 = windows%extent(2, column)
   rhs = 0
   ! The rows beyond the tile's last column lie whole below the diagonal, as most rows do.
   do i = max(i0, j1) + 1, i1
      j = min(i + 4, i1)
      place = offset(input, c, i) + j0
      last = min(j1, row_length(input, c, i)) - j0
      if (last < 1) cycle
      ahead = int(offset(input, c, j) + j0 - place)
      do stage = 1, s
         associate (own => x(stage)%pieces(piece(input, i)))
            call prefetch_numbers(own, place, last + 3, ahead)
            call split(own, place, last, 1/unit, rhs(:, 1, i - i0, stage), rhs(:, 2, i - i0, stage))
         end associate
      end do
   end do
   do stage = 1, s
      do i = max(i0, j0) + 1, min(i1, j1)
         j = min(i + 4, i1)
         call prefetch_row(input, x(stage)%pieces(piece(input, j)), c, j, j0 + 1, j1)
         call read_row(input, x(stage), unit, c, i, j0 + 1, min(j1, i), &
                       rhs(:, 1, i - i0, stage), rhs(:, 2, i - i0, stage))
      end do
      ! Above the diagonal, a column is stored as a row of the partner channel.
      do j = max(i0 + 2, j0 + 1), j1
         i = min(j + 4, j1)
         call prefetch_row(input, x(stage)%pieces(piece(input, i)), input%partner(c), i, i0 + 1, i1)
         last = min(i1, j - 1)
         call read_row(input, x(stage), input%sign(c)*unit, input%partner(c), j, i0 + 1, last, &
                       mirrored(:, 1), mirrored(:, 2))
         rhs(j - j0, 1, :last - i0, stage) = mirrored(:last - i0, 1)
         rhs(j - j0, 2, :last - i0, stage) = mirrored(:last - i0, 2)
      end do
   end do
end subroutine load_tile

!> Tell whether the rounding of these numbers in the working precision could exceed one unit.
!> A NaN or an overflow also gives true.
pure function needs_double(count, numbers)
   integer, intent(in) :: count
   real(wp), intent(in) :: numbers(4*cache_line, count/(4*cache_line))
   logical :: needs_double

   real(wp) :: squares(4*cache_line)
   integer :: i

   squares = 0
   do i = 1, size(numbers, 2)
      squares = squares + numbers(:, i)**2
   end do
   needs_double = .not. sqrt(sum(squares)) < 0.25_wp/epsilon(1.0_wp)
end function needs_double

!> Solve one tile by fast diagonalisation, and write the answer on its interior. For each mode,
!>
!>    solved = (U1 x U2) [1 + tau (e1 + e2)]^-1 (U1 x U2)^T rhs.
subroutine solve_tile(windows, stages, row, column, c, l_index, unit, add, output, y, &
                      m1, m2, s, u1, u2, a, b, rhs, solved)
   type(window_set), intent(in) :: windows            !! the windows and their eigenvalues
   type(stage_modes), intent(in) :: stages            !! the coupling of the stages, diagonalised
   integer, intent(in) :: row, column                 !! the windows of r1 and of r2
   integer, intent(in) :: c                           !! the channel
   integer, intent(in) :: l_index(2)                  !! its l1 + 1 and l2 + 1
   real(dp), intent(in) :: unit                       !! the answer is multiplied by this
   logical, intent(in) :: add                         !! whether to add to y or to replace it
   type(packed_slab), intent(in) :: output            !! the rows of y
   type(stored_vector), intent(in) :: y(:)            !! the solution of each stage
   integer, intent(in) :: m1, m2, s                   !! the padded widths, and the number of stages
   real(wp), intent(in) :: u1(m1, m1, 2), u2(m2, m2, 2)  !! U and its transpose, for r1 and for r2
   real(wp), intent(out) :: a(m2, 2, m1), b(m2, 2, m1)   !! work space
   real(wp), intent(in) :: rhs(m2, 2, m1, s)          !! the right-hand side of each stage
   real(wp), intent(out) :: solved(m2, 2, m1, s)      !! work space for the solution of each mode

   ! Below the diagonal, each row of the interior has so many numbers, which follow these places.
   integer(int64) :: places(windows%interior(1, row):windows%interior(2, row))
   integer :: counts(windows%interior(1, row):windows%interior(2, row))
   integer :: mode, stage, i, i0, j0, rows, skipped

   i0 = windows%extent(1, row) - 1
   j0 = windows%extent(1, column) - 1
   ! Only the interior's rows are transformed back. `multiply` takes them in groups of four, so
   ! choose whole groups that cover the interior and stay inside the padded window.
   rows = rounded_up(windows%interior(2, row) - windows%interior(1, row) + 1, 4)
   skipped = min(windows%interior(1, row) - i0 - 1, m1 - rows)
   do i = lbound(places, 1), ubound(places, 1)
      places(i) = offset(output, c, i) + windows%interior(1, column) - 1
      counts(i) = min(windows%interior(2, column), row_length(output, c, i)) &
                  - windows%interior(1, column) + 1
   end do
   do mode = 1, s
      ! The rows that will be written arrive while the products run.
      do i = lbound(places, 1), ubound(places, 1)
         if (counts(i) > 0) call prefetch_numbers(y(mode), places(i), counts(i) + 3, ahead=0)
         if (row /= column) cycle
         call prefetch_row(output, y(mode), output%partner(c), i, windows%interior(1, row), i)
      end do
      call mix(m1, m2, m1, stages%to_modes(mode, :), rhs, a)
      call multiply(2*m2, m1, m1, a, u1(:, :, 1), b)
      call multiply(m2, 2*m1, m2, u2(:, :, 2), b, a)
      call divide(m1, m2, stages%taus(mode), windows%energies(:m1, l_index(1), row), &
                  windows%energies(:m2, l_index(2), column), a)
      call multiply(2*m2, rows, m1, a, u1(:, skipped + 1:skipped + rows, 2), b)
      call multiply(m2, 2*rows, m2, u2(:, :, 1), b, solved(:, :, :, mode))
   end do

   i0 = i0 + skipped
   do stage = 1, s
      call mix(m1, m2, rows, stages%modes(stage, :), solved, a)
      associate (own => windows%interior(:, row), columns => windows%interior(:, column))
         do i = max(own(1), columns(2) + 1), own(2)
            call join(counts(i), a(columns(1) - j0:, 1, i - i0), a(columns(1) - j0:, 2, i - i0), &
                      unit, add, y(stage), places(i))
         end do
         if (own(1) > columns(2)) cycle
         call write_tile([own(1), min(own(2), columns(2))], columns, c, unit, add, &
                         output, y(stage), i0, j0, a)
      end associate
   end do
end subroutine solve_tile

!> Write a tile's answer on those rows of its interior that reach the diagonal.
subroutine write_tile(rows, columns, c, unit, add, output, y, i0, j0, a)
   integer, intent(in) :: rows(2), columns(2)  !! the first and the last of each to write
   integer, intent(in) :: c                    !! the channel
   real(dp), intent(in) :: unit                !! the answer is multiplied by this
   logical, intent(in) :: add                  !! whether to add to y or to replace it
   type(packed_slab), intent(in) :: output     !! the rows of y
   type(stored_vector), intent(in) :: y        !! the solution
   integer, intent(in) :: i0, j0               !! the rows and the columns before those of a
   real(wp), contiguous, intent(in) :: a(j0 + 1:, :, i0 + 1:)  !! the answer

   real(wp) :: mirrored(rows(1):rows(2), 2)
   integer :: i, j, last

   do i = rows(1), rows(2)
      call write_row(output, y, unit, c, i, columns(1), min(columns(2), i), &
                     a(columns(1):, 1, i), a(columns(1):, 2, i), add)
   end do
   ! A channel that is its own partner stores nothing above the diagonal.
   if (output%partner(c) == c) return
   do j = max(rows(1) + 1, columns(1)), columns(2)
      last = min(rows(2), j - 1)
      mirrored(:last, 1) = a(j, 1, rows(1):last)
      mirrored(:last, 2) = a(j, 2, rows(1):last)
      call write_row(output, y, output%sign(c)*unit, output%partner(c), j, rows(1), last, &
                     mirrored(:, 1), mirrored(:, 2), add)
   end do
end subroutine write_tile

!> Set the first `rows` rows of a to the sum over p of weights(p) times tile p. This turns stages
!> into modes, and modes back into stages.
pure subroutine mix(m1, m2, rows, weights, tiles, a)
   integer, intent(in) :: m1, m2, rows
   complex(dp), intent(in) :: weights(:)
   real(wp), intent(in) :: tiles(m2, 2, m1, size(weights))
   real(wp), intent(out) :: a(m2, 2, m1)

   real(wp) :: re(size(weights)), im(size(weights)), sum_re(register), sum_im(register)
   integer :: i, first, j, l, p

   re = real(weights, wp)
   im = real(aimag(weights), wp)
   do i = 1, rows
      do first = 0, m2 - 1, register
         j = min(first, m2 - register)  ! The last register may overlap the one before.
         !$omp simd simdlen(register)
         do l = 1, register
            sum_re(l) = 0
            sum_im(l) = 0
         end do
         do p = 1, size(weights)
            !$omp simd simdlen(register)
            do l = 1, register
               sum_re(l) = sum_re(l) + re(p)*tiles(j + l, 1, i, p) - im(p)*tiles(j + l, 2, i, p)
               sum_im(l) = sum_im(l) + re(p)*tiles(j + l, 2, i, p) + im(p)*tiles(j + l, 1, i, p)
            end do
         end do
         !$omp simd simdlen(register)
         do l = 1, register
            a(j + l, 1, i) = sum_re(l)
            a(j + l, 2, i) = sum_im(l)
         end do
      end do
   end do
end subroutine mix

!> Divide a tile by 1 + tau (e1 + e2), where e1 and e2 are the eigenvalues of the two electrons.
pure subroutine divide(m1, m2, tau, e1, e2, a)
   integer, intent(in) :: m1, m2
   complex(dp), intent(in) :: tau, e1(m1), e2(m2)
   real(wp), intent(inout) :: a(m2, 2, m1)

   real(wp) :: re, im, inverse, old, second(m2, 2)
   complex(wp) :: first
   integer :: i, j

   second(:, 1) = real(tau*e2, wp)
   second(:, 2) = real(aimag(tau*e2), wp)
   do i = 1, m1
      first = cmplx(1 + tau*e1(i), kind=wp)
      do j = 1, m2/8*8
         re = real(first, wp) + second(j, 1)
         im = aimag(first) + second(j, 2)
         inverse = 1/(re*re + im*im)
         re = re*inverse
         im = im*inverse
         old = a(j, 1, i)
         a(j, 1, i) = old*re + a(j, 2, i)*im
         a(j, 2, i) = a(j, 2, i)*re - old*im
      end do
   end do
end subroutine divide
