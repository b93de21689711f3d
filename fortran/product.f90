!> The matrix-free product of a table of terms with a packed state. Internal.
!>
!> The triangle i >= j is cut into strips of columns, and those into runs of rows. A thread walks
!> down a run with the 2k - 1 rows that it needs in a ring, which stays in its cache. Every number
!> is summed by one thread in one order, so the result does not depend on the number of threads.
!>
!> Most of a large box is nearly empty, and high multipoles are tiny far from the diagonal. So a
!> term is left out of a row of a strip where a bound on what it adds there is below a given size.
module pyhelium_product
   use, intrinsic :: iso_fortran_env, only: dp => real64
   use pyhelium_dense, only: multiply, new_aligned
   use pyhelium_packed, only: packed_slab, read_row, write_row
   use pyhelium_passes, only: outer_pass, inner_pass, whole_lanes, lanes, strip, padded
   use pyhelium_terms, only: term_table
   implicit none
   private
   public :: apply_terms

   integer, parameter :: longest_run = 32, shortest_run = 8

contains

   !> y = (table) x, or y + (table) x, on the rows of `output`.
   subroutine apply_terms(table, input, x, output, y, add, negligible)
      type(term_table), intent(in) :: table
      type(packed_slab), intent(in) :: input   !! the rows of output, and k - 1 more on each side
      complex(dp), contiguous, intent(in) :: x(:)
      type(packed_slab), intent(in) :: output
      complex(dp), contiguous, intent(inout) :: y(:)
      logical, intent(in) :: add
      real(dp), intent(in) :: negligible  !! for the length of all that is left out; zero is exact

      real(dp) :: least
      real(dp), allocatable, target :: store(:)
      real(dp), pointer, contiguous :: work(:)
      integer :: w, run, runs, strips, job, column, first, last, ring, columns, sums

      w = size(table%bands, 1)/2
      run = max(shortest_run, min(longest_run, (output%last - output%first + 1)/8))
      runs = (output%last - output%first + run)/run
      strips = (output%last + strip - 1)/strip
      ring = padded*2*(2*w + 1)*input%channels
      columns = strip*(2*w + 1)*size(table%bands, 3)
      sums = strip*2*(input%channels + 1)
      ! The parts that are left out are unrelated, so they add as squares.
      associate (n => real(size(table%bands, 2), dp))
         least = negligible/sqrt(size(table%source)*n*(1 + n/(2*strip)))
      end associate

      !$omp parallel default(none) private(store, work, column, first, last) &
      !$omp shared(table, input, x, output, y, add, least, w, run, runs, strips) &
      !$omp shared(ring, columns, sums)
      call new_aligned(ring + columns + sums + padded*2, store, work)
      !$omp do schedule(dynamic)
      do job = 0, runs*strips - 1  ! long rows first, so that the threads end together
         column = mod(job, strips)*strip + 1
         last = output%last - job/strips*run
         first = max(output%first, last - run + 1, column)
         if (first > last) cycle
         call walk(table, input, x, output, y, add, least, w, column, first, last, &
                   work(:ring), work(ring + 1:ring + columns), &
                   work(ring + columns + 1:ring + columns + sums), &
                   work(ring + columns + sums + 1:))
      end do
      !$omp end do
      deallocate (store)
      !$omp end parallel
   end subroutine apply_terms

   !> Rows first to last of the strip that starts at `column`.
   subroutine walk(table, input, x, output, y, add, least, w, column, first, last, &
                   ring, inner, sums, t)
      type(term_table), intent(in) :: table
      type(packed_slab), intent(in) :: input, output
      complex(dp), contiguous, intent(in) :: x(:)
      complex(dp), contiguous, intent(inout) :: y(:)
      logical, intent(in) :: add
      real(dp), intent(in) :: least  !! the smallest contribution that is computed
      integer, intent(in) :: w, column, first, last
      !> Row i is at modulo(i, 2w + 1), and column j at j - column + w + 1.
      real(dp), intent(out) :: ring(padded, 2, 0:2*w, input%channels)
      real(dp), intent(out) :: inner(strip, 0:2*w, size(table%bands, 3))  !! the bands, along j
      real(dp), intent(out) :: t(padded, 2)                               !! after the outer pass
      real(dp), intent(out) :: sums(strip, 2, 0:input%channels)  !! 0 is the term at hand

      real(dp), allocatable :: outer(:, :), near(:, :, :)
      integer :: i, c, j, d, term, band, count, length, first_near, last_column
      integer :: done_source, done_outer
      logical :: used(size(table%bands, 3)), near_is_done
      real(dp) :: squares(0:2*w, input%channels), amplitude(input%channels)
      real(dp) :: outer_norm(size(used)), inner_norm(0:strip, size(used))
      real(dp) :: weight(size(table%source))

      allocate (outer(0:2*w, size(table%bands, 3)))
      allocate (near(whole_lanes(2*input%channels), (maxval(table%multipole) + 3)/4*4, 0:w))
      count = min(strip, last - column + 1)
      used = .false.
      do term = 1, size(table%source)
         used(table%inner(term)) = .true.
         weight(term) = sum(abs(table%weights(table%start(term):table%start(term + 1) - 1)))
      end do
      do band = 1, size(used)
         if (.not. used(band)) cycle
         inner(:count, :, band) = transpose(table%bands(:, column:column + count - 1, band))
         inner(count + 1:, :, band) = 0
         inner_norm(0, band) = 0
         do j = 1, count  ! of the columns up to j
            inner_norm(j, band) = max(inner_norm(j - 1, band), sum(abs(inner(j, :, band))))
         end do
      end do
      do i = first - w, first + w - 1
         call load_row(input, x, w, i, column, ring, squares)
      end do

      do i = first, last
         call load_row(input, x, w, i + w, column, ring, squares)
         count = min(strip, i - column + 1)
         length = whole_lanes(count)
         last_column = column + count - 1
         first_near = max(column, i - w)
         amplitude = sqrt(maxval(squares, dim=1))
         near_is_done = .false.
         do d = -w, w  ! turn the bands, not the ring
            outer(modulo(i + d, 2*w + 1), :) = table%bands(w + 1 + d, i, :)
         end do
         outer_norm = sum(abs(outer), dim=1)

         sums(:length, :, :) = 0
         done_source = 0
         done_outer = 0
         do term = 1, size(table%source)
            c = table%source(term)
            ! In the first k rows the bands do not bound a multipole.
            if (weight(term)*outer_norm(table%outer(term))*inner_norm(count, table%inner(term)) &
                *amplitude(c) < least .and. i > w + 1) cycle
            if (c /= done_source .or. table%outer(term) /= done_outer) then
               done_source = c
               done_outer = table%outer(term)
               call outer_pass(w, length + whole_lanes(2*w), outer(:, done_outer), &
                               ring(:, :, :, c), t)
            end if
            call inner_pass(w, length, inner(:, :, table%inner(term)), t, sums(:, :, 0))
            if (table%multipole(term) > 0) then
               if (.not. near_is_done) then
                  call near_diagonal(table, w, i, column, first_near, last_column, ring, near)
                  near_is_done = .true.
               end if
               do j = first_near, last_column
                  sums(j - column + 1, :, 0) = near(2*c - 1:2*c, table%multipole(term), i - j)
               end do
            end if
            do d = table%start(term), table%start(term + 1) - 1
               call add_scaled(length, table%weights(d), sums(:, :, 0), &
                               sums(:, :, table%targets(d)))
            end do
         end do
         do c = 1, input%channels
            call write_row(output, y, c, i, column, last_column, &
                           sums(:, 1, c), sums(:, 2, c), add)
         end do
      end do
   end subroutine walk

   !> Put the strip's part of row i, with its halo, into the ring.
   subroutine load_row(input, x, w, i, column, ring, squares)
      type(packed_slab), intent(in) :: input
      complex(dp), contiguous, intent(in) :: x(:)
      integer, intent(in) :: w, i, column
      real(dp), intent(inout) :: ring(column - w:column - w + padded - 1, 2, 0:2*w, input%channels)
      real(dp), intent(inout) :: squares(0:2*w, input%channels)  !! of each row in the ring, summed

      real(dp) :: total
      integer :: c, place, from, upto, j

      place = modulo(i, 2*w + 1)
      from = max(1, column - w)
      upto = min(column + strip - 1 + w, i + 2*w, input%last)
      if (i < 1 .or. i > input%last) upto = from - 1
      do c = 1, input%channels
         ring(:from - 1, :, place, c) = 0
         ring(upto + 1:column + strip + whole_lanes(2*w) - w - 1, :, place, c) = 0
         squares(place, c) = 0
         if (upto < from) cycle
         call read_row(input, x, c, i, from, upto, &
                       ring(from:upto, 1, place, c), ring(from:upto, 2, place, c))
         total = 0
         !$omp simd reduction(+:total)
         do j = from, upto
            total = total + ring(j, 1, place, c)**2 + ring(j, 2, place, c)**2
         end do
         squares(place, c) = total
      end do
   end subroutine load_row

   !> near(part and channel, lambda + 1, i - j) = sum over i', j' of R(i i', j j') c(i', j').
   !> There are few such j in a row, so this is a matrix product that runs along the channels.
   pure subroutine near_diagonal(table, w, i, column, from, upto, ring, near)
      type(term_table), intent(in) :: table
      integer, intent(in) :: w, i, column, from, upto
      real(dp), contiguous, intent(in) :: ring(column - w:, :, 0:, :)
      real(dp), contiguous, intent(inout) :: near(:, :, 0:)

      real(dp), allocatable :: patch(:, :, :), tensor(:, :, :)
      integer :: c, d, j, multipole

      if (from > upto) return
      allocate (patch(size(near, 1), -w:w, from - w:upto + w), tensor(-w:w, -w:w, size(near, 2)))
      patch(2*size(ring, 4) + 1:, :, :) = 0
      do d = -w, w
         do c = 1, size(ring, 4)
            patch(2*c - 1, d, :) = ring(from - w:upto + w, 1, modulo(i + d, 2*w + 1), c)
            patch(2*c, d, :) = ring(from - w:upto + w, 2, modulo(i + d, 2*w + 1), c)
         end do
      end do
      tensor = 0
      do j = from, upto
         do multipole = 1, min(size(near, 2), size(table%near, 5))
            tensor(:, :, multipole) = transpose(table%near(:, :, i - j + 1, i, multipole))
         end do
         call multiply(size(near, 1), size(near, 2), (2*w + 1)**2, &
                       patch(:, :, j - w:j + w), tensor, near(:, :, i - j))
      end do
   end subroutine near_diagonal

   pure subroutine add_scaled(length, weight, u, total)
      integer, intent(in) :: length
      real(dp), intent(in) :: weight, u(strip, 2)
      real(dp), intent(inout) :: total(strip, 2)

      integer :: j

      do j = 1, length/lanes*lanes
         total(j, 1) = total(j, 1) + weight*u(j, 1)
         total(j, 2) = total(j, 2) + weight*u(j, 2)
      end do
   end subroutine add_scaled
end module pyhelium_product
