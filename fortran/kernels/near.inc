! Within w = k - 1 of the diagonal, a multipole is no product of two bands, and takes its four-index
! tensor. A row has too few such elements to vectorise over j. So each element is a matrix product
! that vectorises over the sources, for all the multipoles at once.

!> Sum R(i i', j j') x(i', j') over i' and j', for each element near the diagonal.
subroutine near_diagonal(table, terms, shape, unit, input, x, block, place, near)
   type(term_table), intent(in) :: table   !! holds the near tensors
   integer, intent(in) :: terms(:)         !! the terms to apply
   type(block_shape), intent(in) :: shape  !! the patch
   real(dp), intent(in) :: unit            !! x is divided by this
   type(packed_slab), intent(in) :: input  !! the rows of x
   type(held_vector), intent(in) :: x      !! the first operand, as only that has multipoles
   real(wp), intent(inout) :: block(shape%stride, shape%rows + 2*shape%w)  !! work space
   integer, intent(out) :: place(:)        !! twice each channel's place among the sources
   !> The sums, by (part and source, lambda + 1, i - j, row).
   real(wp), allocatable, intent(out) :: near(:, :, :, :)

   real(wp), allocatable :: band(:, :, :), tensor(:, :)
   integer, allocatable :: sources(:)
   integer :: n, m, w, row, i, j, d

   m = max(0, maxval(table%multipole(terms)))
   if (m == 0) return
   place = 0
   do i = 1, size(terms)
      if (table%multipole(terms(i)) > 0) place(table%source(terms(i))) = 1
   end do
   sources = pack([(i, i=1, size(place))], place > 0)
   place(sources) = [(2*i, i=1, size(sources))]
   w = shape%w
   n = rounded_up(2*size(sources), register)
   allocate (band(n, -3*w:2*w, 1 - w:shape%near_rows + w))
   call gather_band(shape, input, x, unit, sources, block, n, band)

   allocate (tensor((2*w + 1)**2, rounded_up(m, 4)), source=0.0_wp)
   allocate (near(n, size(tensor, 2), 0:w, shape%near_rows))
   do row = 1, shape%near_rows
      i = shape%first + row - 1
      do j = max(shape%column, i - w), min(i, shape%last_column)
         do d = 1, m
            call from_double(size(tensor, 1), table%near(:, :, i - j + 1, i, d), tensor(:, d))
         end do
         ! In each further row i', the same columns j' lie one diagonal lower.
         call multiply_groups(n, size(tensor, 2), 2*w + 1, 2*w + 1, 5*w, band(1, j - i, row - w), &
                              tensor, near(:, :, i - j, row))
      end do
   end do
end subroutine near_diagonal

!> Copy the numbers that the tensors read, with the source as the fastest index.
subroutine gather_band(shape, input, x, unit, sources, block, n, band)
   type(block_shape), intent(in) :: shape
   type(packed_slab), intent(in) :: input
   type(held_vector), intent(in) :: x
   real(dp), intent(in) :: unit
   integer, intent(in) :: sources(:), n
   real(wp), intent(inout) :: block(shape%stride, 1 - shape%w:shape%rows + shape%w)  !! work space
   !> By (part and source, j - i, row). The columns beyond the patch's halo are not set.
   real(wp), intent(out) :: band(n, -3*shape%w:2*shape%w, 1 - shape%w:shape%near_rows + shape%w)

   integer :: s, row, i, j, p

   band(2*size(sources) + 1:, :, :) = 0
   do s = 1, size(sources)
      call read_block(shape, input, x, unit, sources(s), shape%near_rows, 3*shape%w, block)
      do row = 1 - shape%w, shape%near_rows + shape%w
         i = shape%first + row - 1
         do j = max(shape%column - shape%w, i - 3*shape%w), &
            min(shape%last_column + shape%w, i + 2*shape%w)
            p = shape%margin + 2*(j - shape%column + 1)
            band(2*s - 1:2*s, j - i, row) = block(p - 1:p, row)
         end do
      end do
   end do
end subroutine gather_band

!> Replace the elements near the diagonal, in a block that a multipole's two bands have made.
pure subroutine replace_near_diagonal(shape, near, place, multipole, gain, block)
   type(block_shape), intent(in) :: shape
   real(wp), contiguous, intent(in) :: near(:, :, 0:, shape%first:)  !! from near_diagonal
   integer, intent(in) :: place, multipole  !! the source's place there, and lambda + 1
   real(wp), intent(in) :: gain             !! the factor that scaling has given the bands
   real(wp), intent(inout) :: block(2, shape%column - shape%margin/2:shape%column &
                                    - shape%margin/2 + shape%stride/2 - 1, shape%first:*)

   integer :: i, d

   do d = 0, shape%w
      do i = max(shape%first, shape%column + d), min(shape%last, shape%last_column + d)
         block(:, i - d, i) = gain*near(place - 1:place, multipole, d, i)
      end do
   end do
end subroutine replace_near_diagonal
