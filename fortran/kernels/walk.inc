! Some terms of a product, on one patch of the triangle. A thread walks down the patch with the
! 2k - 1 rows that it needs in a ring, which stays in its cache.
!
! Each band is divided by its size in the patch, and the weights make up for it. So r2^lambda and
! r1^(-lambda - 1) stay within the range of single precision.

subroutine walk(table, terms, part, unit, input, x, output, y, add)
   type(term_table), intent(in) :: table
   integer, intent(in) :: terms(:)
   type(patch), intent(in) :: part
   real(dp), intent(in) :: unit
   type(packed_slab), intent(in) :: input, output
   complex(dp), intent(in) :: x(*)
   complex(dp), intent(inout) :: y(*)
   logical, intent(in) :: add

   real(wp), allocatable, target :: store(:)
   real(wp), pointer, contiguous :: work(:)
   logical :: is_source(input%channels)
   integer :: w, c, ring, inner, sums

   if (add .and. size(terms) == 0) return
   is_source = .false.
   do c = 1, size(terms)
      is_source(table%source(terms(c))) = .true.
   end do
   w = size(table%bands, 1)/2
   ring = padded*2*(2*w + 1)*count(is_source)
   inner = ring + strip*(2*w + 1)*size(table%bands, 3)
   sums = inner + strip*2*(input%channels + 1)
   call new_aligned(sums + padded*2, store, work)
   call walk_rows(table, terms, pack([(c, c=1, input%channels)], is_source), part, unit, &
                  input, x, output, y, add, w, work(:ring), work(ring + 1:inner), &
                  work(inner + 1:sums), work(sums + 1:))
end subroutine walk

subroutine walk_rows(table, terms, sources, part, unit, input, x, output, y, add, w, &
                     ring, inner, sums, t)
   type(term_table), intent(in) :: table
   integer, intent(in) :: terms(:), sources(:), w
   type(patch), intent(in) :: part
   real(dp), intent(in) :: unit
   type(packed_slab), intent(in) :: input, output
   complex(dp), intent(in) :: x(*)
   complex(dp), intent(inout) :: y(*)
   logical, intent(in) :: add
   !> Row i is at modulo(i, 2w + 1), and column j at j - column + w + 1.
   real(wp), intent(out) :: ring(padded, 2, 0:2*w, size(sources))
   real(wp), intent(out) :: inner(strip, 0:2*w, size(table%bands, 3))  !! the bands, along j
   real(wp), intent(out) :: sums(strip, 2, 0:input%channels)           !! 0 is the term at hand
   real(wp), intent(out) :: t(padded, 2)                               !! after the outer pass

   real(wp), allocatable :: outer(:, :), across(:, :, :), near(:, :, :)
   complex(wp), allocatable :: weights(:)
   real(dp) :: gains(size(terms))
   integer :: i, j, c, d, n, term, source, band, length, first_near, last_column, multipoles
   logical :: is_target(input%channels)

   call prepare(table, terms, part, w, inner, gains, weights, is_target)
   multipoles = max(0, maxval(table%multipole(terms)))
   if (part%first - w >= part%column + strip) multipoles = 0
   n = merge(rounded_up(2*size(sources), line), 0, multipoles > 0)
   allocate (across(n, -3*w:2*w, 0:2*w), source=0.0_wp)
   allocate (outer(0:2*w, size(table%bands, 3)), near(n, rounded_up(multipoles, 4), 0:w))
   sums = 0
   do i = part%first - w, part%first + w - 1
      call load_row(input, x, unit, sources, w, i, part%column, ring, across)
   end do

   do i = part%first, part%last
      call load_row(input, x, unit, sources, w, i + w, part%column, ring, across)
      last_column = min(i, part%column + strip - 1)
      first_near = max(part%column, i - w)
      length = rounded_up(last_column - part%column + 1, lanes)
      do d = -w, merge(w, -w - 1, size(terms) > 0)  ! turn the bands, not the ring
         outer(modulo(i + d, 2*w + 1), :) = real(table%bands(w + 1 + d, i, :)/part%outer_size, wp)
      end do
      do j = first_near, merge(last_column, 0, multipoles > 0)
         call near_diagonal(table, w, i, j, n, size(near, 2), across, near(:, :, i - j))
      end do

      source = 1
      band = 0
      do c = 1, size(terms)
         term = terms(c)
         if (table%source(term) /= sources(source)) then
            source = source + 1
            band = 0
         end if
         if (band == 0) then
            call expect(input, x, sources(source), i + w + 1, max(1, part%column - w), &
                        last_column + w)
            call expect(output, y, sources(source), i, part%column, last_column)
         end if
         if (table%outer(term) /= band) then
            band = table%outer(term)
            call outer_pass(w, length + rounded_up(2*w, lanes), outer(:, band), &
                            ring(:, :, :, source), t)
         end if
         call inner_pass(w, length, inner(:, :, table%inner(term)), t, sums(:, :, 0))
         do j = first_near, merge(last_column, 0, table%multipole(term) > 0)
            sums(j - part%column + 1, :, 0) = &
               near(2*source - 1:2*source, table%multipole(term), i - j)*real(gains(c), wp)
         end do
         do d = table%start(term), table%start(term + 1) - 1
            call add_scaled(length, weights(d), sums(:, :, 0), sums(:, :, table%targets(d)))
         end do
      end do

      do c = 1, input%channels
         if (add .and. .not. is_target(c)) cycle
         call write_row(output, y, unit, c, i, part%column, last_column, &
                        sums(:, 1, c), sums(:, 2, c), add)
         if (is_target(c)) sums(:, :, c) = 0
      end do
   end do
end subroutine walk_rows

!> What is the same for every row of a patch.
pure subroutine prepare(table, terms, part, w, inner, gains, weights, is_target)
   type(term_table), intent(in) :: table
   integer, intent(in) :: terms(:), w
   type(patch), intent(in) :: part
   real(wp), intent(out) :: inner(strip, 0:2*w, size(table%bands, 3))
   real(dp), intent(out) :: gains(:)  !! what each term's bands were multiplied by
   complex(wp), allocatable, intent(out) :: weights(:)
   logical, intent(out) :: is_target(:)

   logical :: is_ready(size(table%bands, 3))
   integer :: c, d, band, columns

   columns = min(strip, part%last - part%column + 1)
   allocate (weights(size(table%weights)))
   is_ready = .false.
   is_target = .false.
   do c = 1, size(terms)
      band = table%inner(terms(c))
      gains(c) = 1/(part%outer_size(table%outer(terms(c)))*part%inner_size(band))
      do d = table%start(terms(c)), table%start(terms(c) + 1) - 1
         weights(d) = cmplx(real(table%weights(d), dp)/gains(c), aimag(table%weights(d))/gains(c), &
                            wp)
         is_target(table%targets(d)) = .true.
      end do
      if (is_ready(band)) cycle
      is_ready(band) = .true.
      inner(:columns, :, band) = real(transpose( &
         table%bands(:, part%column:part%column + columns - 1, band))*(1/part%inner_size(band)), wp)
      inner(columns + 1:, :, band) = 0
   end do
end subroutine prepare

!> Put the strip's part of row i, with its halo, into the ring.
pure subroutine load_row(input, x, unit, sources, w, i, column, ring, across)
   type(packed_slab), intent(in) :: input
   complex(dp), intent(in) :: x(*)
   real(dp), intent(in) :: unit
   integer, intent(in) :: sources(:), w, i, column
   real(wp), intent(inout) :: ring(column - w:column - w + padded - 1, 2, 0:2*w, size(sources))
   !> The same near the diagonal, by (part and source, j - i, row). It may be empty.
   real(wp), contiguous, intent(inout) :: across(:, -3*w:, 0:)

   integer :: c, place, from, upto, j

   place = modulo(i, 2*w + 1)
   from = max(1, column - w)
   upto = min(column + strip - 1 + w, i + 2*w, input%last)
   if (i < 1 .or. i > input%last) upto = from - 1
   do c = 1, size(sources)
      ring(:from - 1, :, place, c) = 0
      ring(upto + 1:column + strip + rounded_up(2*w, lanes) - w - 1, :, place, c) = 0
      if (upto < from) cycle
      call read_row(input, x, unit, sources(c), i, from, upto, &
                    ring(from:upto, 1, place, c), ring(from:upto, 2, place, c))
   end do
   if (size(across) == 0) return
   do j = max(column - w, i - 3*w), min(column + strip - 1 + w, i + 2*w)
      do c = 1, size(sources)
         across(2*c - 1:2*c, j - i, place) = ring(j, :, place, c)
      end do
   end do
end subroutine load_row

!> near(part and source, lambda + 1) = sum over i', j' of R(i i', j j') c(i', j').
!> There are few such j in a row, so this is a matrix product that runs along the channels.
pure subroutine near_diagonal(table, w, i, j, n, m, across, near)
   type(term_table), intent(in) :: table
   integer, intent(in) :: w, i, j, n, m
   real(wp), intent(in) :: across(n, -3*w:2*w, 0:2*w)
   real(wp), intent(out) :: near(n, m)

   real(wp), allocatable :: around(:, :, :), tensor(:, :)
   integer :: d

   allocate (around(n, -w:w, -w:w), tensor((2*w + 1)**2, m))
   do d = -w, w
      around(:, :, d) = across(:, j - i - d - w:j - i - d + w, modulo(i + d, 2*w + 1))
   end do
   do d = 1, m
      call convert(size(tensor, 1), table%near(:, :, i - j + 1, i, min(d, size(table%near, 5))), &
                   tensor(:, d))
   end do
   call multiply(n, m, size(tensor, 1), around, tensor, near)
end subroutine near_diagonal

pure subroutine convert(count, from, to)
   integer, intent(in) :: count
   real(dp), intent(in) :: from(count)
   real(wp), intent(out) :: to(count)

   to = real(from, wp)
end subroutine convert

!> total = total + weight u. The real and imaginary planes lie apart, so a weight that is purely
!> real or purely imaginary, as nearly all are, costs half as much as a general one.
pure subroutine add_scaled(length, weight, u, total)
   integer, intent(in) :: length
   complex(wp), intent(in) :: weight
   real(wp), intent(in) :: u(strip, 2)
   real(wp), intent(inout) :: total(strip, 2)

   real(wp) :: re, im
   integer :: j

   re = real(weight, wp)
   im = aimag(weight)
   if (.not. abs(re) <= 0) then  ! A NaN passes this test, and so reaches the result.
      do j = 1, length/lanes*lanes
         total(j, 1) = total(j, 1) + re*u(j, 1)
         total(j, 2) = total(j, 2) + re*u(j, 2)
      end do
   end if
   if (abs(im) <= 0) return
   do j = 1, length/lanes*lanes
      total(j, 1) = total(j, 1) - im*u(j, 2)
      total(j, 2) = total(j, 2) + im*u(j, 1)
   end do
end subroutine add_scaled
