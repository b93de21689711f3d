!> This module is all that f2py sees. It has explicit-size wrappers, which only pyhelium/native
!> calls. f2py takes the sizes from the arrays, so Python does not pass them.
!>
!> Only C kinds are used, because f2py turns the others into single precision. Outputs and tables
!> are intent(inout), so that f2py refuses one of the wrong type or order instead of copying it.
!>
!> A vector that may have either precision comes as its bytes. `sizes` then gives the bytes in a
!> number of each such argument.
module bridge
   use, intrinsic :: iso_c_binding, only: c_double, c_double_complex, c_int, c_long_long, &
                                          c_signed_char, c_loc
   implicit none
   public

contains

   !> Return how many threads a parallel region will have, and how many it could use.
   subroutine thread_count(threads, cores)
      !$ use omp_lib, only: omp_get_max_threads, omp_get_num_procs
      integer(c_int), intent(out) :: threads  !! zero if the build has no OpenMP
      integer(c_int), intent(out) :: cores    !! the processors that this process may use

      threads = 0
      cores = 1
      !$ threads = omp_get_max_threads()
      !$ cores = omp_get_num_procs()
   end subroutine thread_count

   !> Set how many threads later parallel regions will have.
   subroutine set_thread_count(threads)
      !$ use omp_lib, only: omp_set_num_threads
      integer(c_int), intent(in) :: threads

      !$ call omp_set_num_threads(threads)
   end subroutine set_thread_count

   !> Make the OpenMP runtime start a team of threads. pyhelium/native/waiting.py says why.
   subroutine start_team(threads, started)
      integer(c_int), intent(in) :: threads
      integer(c_int), intent(out) :: started  !! counted, so the region is not optimised away

      started = 0
      !$omp parallel default(none) num_threads(threads) reduction(+:started)
      started = started + 1
      !$omp end parallel
   end subroutine start_team

   !> Return the text of a status, padded with blanks.
   subroutine status_text(status, text)
      use pyhelium_status, only: status_message
      integer(c_int), intent(in) :: status
      character(len=80), intent(out) :: text  !! f2py needs message_length as a literal

      text = status_message(status)
   end subroutine status_text

   !> Return the Gauss-Legendre rule of n points on [0, 1].
   subroutine quadrature(n, nodes, weights)
      use pyhelium_quadrature, only: gauss_legendre
      integer(c_int), intent(in) :: n
      real(c_double), intent(out) :: nodes(n), weights(n)

      call gauss_legendre(nodes, weights)
   end subroutine quadrature

   !> Tabulate the n splines of order k, and their slopes, at m radii.
   subroutine tabulate(points, breakpoints, k, m, r, n, values, slopes, status)
      use pyhelium_bspline, only: bspline_basis, new_bspline_basis, tabulate_splines
      integer(c_int), intent(in) :: points, k, m, n
      real(c_double), intent(in) :: breakpoints(points), r(m)
      real(c_double), intent(inout) :: values(n, m), slopes(n, m)
      integer(c_int), intent(out) :: status

      type(bspline_basis) :: basis

      call new_bspline_basis(breakpoints, k, basis, status)
      if (status == 0) call tabulate_splines(basis, r, values, slopes, status)
   end subroutine tabulate

   !> Compute a band. `which` is 0 for r^power, 1 for the kinetic energy, 2 for d/dr, and 3 for
   !> the overlap.
   subroutine radial(points, breakpoints, k, which, power, width, n, band, status)
      use pyhelium_bspline, only: bspline_basis, new_bspline_basis
      use pyhelium_radial, only: power_matrix, kinetic_matrix, derivative_matrix, overlap_matrix
      integer(c_int), intent(in) :: points, k, which, power, width, n
      real(c_double), intent(in) :: breakpoints(points)
      real(c_double), intent(inout) :: band(width, n)
      integer(c_int), intent(out) :: status

      type(bspline_basis) :: basis

      call new_bspline_basis(breakpoints, k, basis, status)
      if (status /= 0) return
      select case (which)
      case (0)
         call power_matrix(basis, power, band, status)
      case (1)
         call kinetic_matrix(basis, band, status)
      case (2)
         call derivative_matrix(basis, band, status)
      case default
         call overlap_matrix(basis, band, status)
      end select
   end subroutine radial

   !> Compute the tensors of the multipoles 0 to m - 1, with one thread for each.
   subroutine multipoles(points, breakpoints, k, width, n, m, outer, inner, near, status)
      use pyhelium_bspline, only: bspline_basis, new_bspline_basis
      use pyhelium_multipole, only: multipole_tensor
      integer(c_int), intent(in) :: points, k, width, n, m
      real(c_double), intent(in) :: breakpoints(points)
      real(c_double), intent(inout) :: outer(width, n, m), inner(width, n, m)
      real(c_double), intent(inout) :: near(width, width, k, n, m)
      integer(c_int), intent(out) :: status

      type(bspline_basis) :: basis
      integer :: i, statuses(m)

      call new_bspline_basis(breakpoints, k, basis, status)
      if (status /= 0) return
      !$omp parallel do default(none) shared(basis, m, outer, inner, near, statuses) &
      !$omp schedule(dynamic)
      do i = 1, m
         call multipole_tensor(basis, i - 1, outer(:, :, i), inner(:, :, i), near(:, :, :, :, i), &
                               statuses(i))
      end do
      status = maxval(statuses)
   end subroutine multipoles

   !> Compute the tensor of the multipole lambda = rank.
   subroutine one_multipole(points, breakpoints, k, rank, width, n, outer, inner, near, status)
      !f2py threadsafe
      use pyhelium_bspline, only: bspline_basis, new_bspline_basis
      use pyhelium_multipole, only: multipole_tensor
      integer(c_int), intent(in) :: points, k, rank, width, n
      real(c_double), intent(in) :: breakpoints(points)
      real(c_double), intent(inout) :: outer(width, n), inner(width, n), near(width, width, k, n)
      integer(c_int), intent(out) :: status

      type(bspline_basis) :: basis

      call new_bspline_basis(breakpoints, k, basis, status)
      if (status == 0) call multipole_tensor(basis, rank, outer, inner, near, status)
   end subroutine one_multipole

   !> Apply one multipole's tensor to a full n by n matrix.
   subroutine tensor_product(width, n, k, outer, inner, near, x, y, status)
      !f2py threadsafe
      use pyhelium_multipole, only: multipole_product
      integer(c_int), intent(in) :: width, n, k
      real(c_double), intent(in) :: outer(width, n), inner(width, n), near(width, width, k, n)
      real(c_double), intent(in) :: x(n, n)
      real(c_double), intent(inout) :: y(n, n)
      integer(c_int), intent(out) :: status

      call multipole_product(outer, inner, near, x, y, status)
   end subroutine tensor_product

   !> Compute the Slater integral of four orbitals, for the multipole lambda = rank.
   subroutine slater(points, breakpoints, k, rank, n, a, b, c, d, integral, status)
      !f2py threadsafe
      use pyhelium_bspline, only: bspline_basis, new_bspline_basis
      use pyhelium_slater, only: slater_integral
      integer(c_int), intent(in) :: points, k, rank, n
      real(c_double), intent(in) :: breakpoints(points), a(n), b(n), c(n), d(n)
      real(c_double), intent(out) :: integral
      integer(c_int), intent(out) :: status

      type(bspline_basis) :: basis

      integral = 0
      call new_bspline_basis(breakpoints, k, basis, status)
      if (status == 0) call slater_integral(basis, rank, a, b, c, d, integral, status)
   end subroutine slater

   !> Multiply m vectors by a band.
   subroutine band_product(width, n, m, band, x, y, status)
      use pyhelium_banded, only: banded_product
      integer(c_int), intent(in) :: width, n, m
      real(c_double), intent(in) :: band(width, n), x(m, n)
      real(c_double), intent(inout) :: y(m, n)
      integer(c_int), intent(out) :: status

      call banded_product(band, x, y, status)
   end subroutine band_product

   !> Multiply m vectors by the inverse of a band, in place.
   subroutine band_solve(width, n, m, band, x, status)
      use pyhelium_banded, only: banded_solve
      integer(c_int), intent(in) :: width, n, m
      real(c_double), intent(in) :: band(width, n)
      real(c_double), intent(inout) :: x(m, n)
      integer(c_int), intent(out) :: status

      call banded_solve(band, x, status)
   end subroutine band_solve

   !> Apply a table of terms to s packed states. terms.f90 describes the table's arrays.
   subroutine apply(width, n, nb, bands, k, m, near, norms, monopole, nt, terms, ns, start, ne, &
                    targets, s, weights, nc, layout, rows, nx, sx, x, ng, ghosts, n2, x2, ng2, &
                    ghosts2, ny, y, sizes, add, negligible)
      !f2py threadsafe
      use pyhelium_packed, only: packed_slab, new_slab, offset
      use pyhelium_product, only: apply_terms
      use pyhelium_stored, only: held_vector, stack_of, with_ghosts
      use pyhelium_terms, only: term_table
      integer(c_int), intent(in) :: width, n, k  !! 2k - 1, the number of splines, and their order
      integer(c_int), intent(in) :: nb, m, nc  !! the numbers of bands, multipoles and channels
      integer(c_int), intent(in) :: nt, ns, ne  !! the number of terms, one more, and the entries
      integer(c_int), intent(in) :: s           !! the number of results, each with its own weights
      integer(c_int), intent(in) :: sx          !! the same, or 1 if they share their operands
      integer(c_long_long), intent(in) :: nx, ng, n2, ng2, ny  !! the bytes in each vector
      real(c_double), intent(inout), target :: bands(width, n, nb), near(width, width, k, n, m)
      real(c_double), intent(inout), target :: norms(nb, n), monopole(n)
      !> The columns of `terms` are the source, the outer band, the inner band and the multipole.
      integer(c_int), intent(inout), target :: terms(nt, 4), start(ns), targets(ne)
      complex(c_double_complex), intent(inout), target :: weights(ne, s)
      integer(c_int), intent(in) :: layout(nc, 4)        !! as new_slab takes it
      !> The first and last row of x with its ghosts, then without them, then of y. The first and
      !> last column of x and of y follow. Only whole rows can have their ghosts apart.
      integer(c_int), intent(in) :: rows(10)
      integer(c_signed_char), intent(in), target :: x(nx, sx), x2(n2, sx)  !! the operands
      integer(c_signed_char), intent(in), target :: ghosts(ng, sx), ghosts2(ng2, sx)
      integer(c_signed_char), intent(inout), target :: y(ny, s)          !! the result
      integer(c_int), intent(in) :: sizes(3)             !! x2 has the size 0 if it is not used
      integer(c_int), intent(in) :: add                  !! 1 to add to y, or 0 to replace it
      real(c_double), intent(in) :: negligible           !! the error that screening may make

      type(packed_slab) :: input
      type(held_vector) :: operands(2, sx)
      type(term_table) :: tables(s)
      integer :: i

      input = new_slab(layout, rows(1), rows(2), rows(3:4), rows(7:8))
      associate (before => offset(input, 1, rows(3)) + input%left)
         operands(1, :) = with_ghosts(stack_of(c_loc(x), nx, sx, sizes(1)), &
                                      stack_of(c_loc(ghosts), ng, sx, sizes(1)), before)
         operands(2, :) = with_ghosts(stack_of(c_loc(x2), n2, sx, sizes(2)), &
                                      stack_of(c_loc(ghosts2), ng2, sx, sizes(2)), before)
      end associate
      do i = 1, s
         tables(i) = term_table(bands, near, norms, monopole, terms(:, 1), terms(:, 2), &
                                terms(:, 3), terms(:, 4), start, targets, weights(:, i))
      end do
      call apply_terms(tables, input, operands(:merge(2, 1, sizes(2) > 0), :), &
                       new_slab(layout, rows(5), rows(6), columns=rows(9:)), &
                       stack_of(c_loc(y), ny, s, sizes(3)), add /= 0, negligible)
   end subroutine apply

   !> Assemble a table of terms, using only the real parts of its weights. With fill = 0 it only
   !> sets `pointers`. The table and `layout` are as for `apply`, but `rows` knows no ghosts.
   subroutine assemble(width, n, nb, bands, k, m, near, norms, monopole, nt, terms, ns, start, &
                       ne, targets, weights, nc, layout, rows, np, pointers, nz, columns, values, &
                       fill)
      use pyhelium_assembly, only: assemble_terms
      use pyhelium_packed, only: new_slab
      use pyhelium_terms, only: term_table
      integer(c_int), intent(in) :: width, n, nb, k, m, nt, ns, ne, nc, fill
      integer(c_long_long), intent(in) :: np, nz
      real(c_double), intent(inout), target :: bands(width, n, nb), near(width, width, k, n, m)
      real(c_double), intent(inout), target :: norms(nb, n), monopole(n)
      integer(c_int), intent(inout), target :: terms(nt, 4), start(ns), targets(ne)
      complex(c_double_complex), intent(inout), target :: weights(ne)
      integer(c_int), intent(in) :: layout(nc, 4), rows(4)
      integer(c_long_long), intent(inout) :: pointers(np)
      integer(c_int), intent(inout) :: columns(nz)
      real(c_double), intent(inout) :: values(nz)

      call assemble_terms(term_table(bands, near, norms, monopole, terms(:, 1), terms(:, 2), &
                                     terms(:, 3), terms(:, 4), start, targets, weights), &
                          new_slab(layout, rows(1), rows(2)), &
                          new_slab(layout, rows(3), rows(4)), &
                          pointers, columns, values, fill /= 0)
   end subroutine assemble

   !> Compute y = factor A x, or add that to y, for a matrix A from `assemble`.
   subroutine sparse(np, pointers, nz, columns, values, factor, nx, x, ny, y, add)
      use pyhelium_sparse, only: sparse_product
      integer(c_long_long), intent(in) :: np, nz, nx, ny
      integer(c_long_long), intent(inout) :: pointers(np)
      integer(c_int), intent(inout) :: columns(nz)
      real(c_double), intent(inout) :: values(nz)
      complex(c_double_complex), intent(in) :: factor
      complex(c_double_complex), intent(in) :: x(nx)
      complex(c_double_complex), intent(inout) :: y(ny)
      integer(c_int), intent(in) :: add

      call sparse_product(pointers, columns, values, factor, x, y, add /= 0)
   end subroutine sparse

   !> Apply the preconditioner of fast_diagonalisation.f90. windows.f90 describes its arrays.
   subroutine separable(nw, interior, extent, m, nl, energies, vectors, transposed, s, taus, &
                        modes, to_modes, nc, l1, layout, rows, nx, x, ng, ghosts, ny, y, sizes, &
                        threshold, n2, n1, awake, allow_single, turn)
      use pyhelium_fast_diagonalisation, only: apply_preconditioner
      use pyhelium_packed, only: packed_slab, new_slab, offset
      use pyhelium_stored, only: stack_of, with_ghosts
      use pyhelium_windows, only: window_set, stage_modes
      integer(c_int), intent(in) :: nw, m  !! the number of windows, and their padded width
      integer(c_int), intent(in) :: nl, s, nc  !! the numbers of l values, stages and channels
      integer(c_long_long), intent(in) :: nx, ng, ny  !! the bytes in one stage of each stack
      integer(c_int), intent(inout), target :: interior(2, nw), extent(2, nw)
      complex(c_double_complex), intent(inout), target :: energies(m, nl, nw)
      real(c_double), intent(inout), target :: vectors(m, m, nl, nw), transposed(m, m, nl, nw)
      complex(c_double_complex), intent(in) :: taus(s), modes(s, s), to_modes(s, s)
      integer(c_int), intent(in) :: l1(nc)                  !! each channel's l1
      integer(c_int), intent(in) :: layout(nc, 4)           !! as new_slab takes it
      integer(c_int), intent(in) :: rows(10)                !! as for `apply`
      integer(c_signed_char), intent(in), target :: x(nx, s)     !! the right-hand side
      integer(c_signed_char), intent(in), target :: ghosts(ng, s)
      integer(c_signed_char), intent(inout), target :: y(ny, s)  !! the solution
      integer(c_int), intent(in) :: sizes(2)
      real(c_double), intent(in) :: threshold               !! the length of x that wakes a tile
      integer(c_int), intent(in) :: n2, n1                  !! the interiors of r2 and of r1
      integer(c_int), intent(inout) :: awake(n2, n1, nc)    !! 1 for each tile that has woken
      integer(c_int), intent(in) :: allow_single            !! 1 to allow single precision
      integer(c_int), intent(in) :: turn                    !! which tiles to solve

      type(packed_slab) :: input

      input = new_slab(layout, rows(1), rows(2), rows(3:4), rows(7:8))
      call apply_preconditioner(window_set(interior, extent, energies, vectors, transposed), &
                                stage_modes(taus, modes, to_modes), l1, input, &
                                with_ghosts(stack_of(c_loc(x), nx, s, sizes(1)), &
                                            stack_of(c_loc(ghosts), ng, s, sizes(1)), &
                                            offset(input, 1, rows(3)) + input%left), &
                                new_slab(layout, rows(5), rows(6), columns=rows(9:)), &
                                stack_of(c_loc(y), ny, s, sizes(2)), &
                                threshold, awake, allow_single /= 0, turn)
   end subroutine separable

   !> Unpack channel c of a whole state into matrices of sqrt(2) c, by (j, i, real or imaginary).
   !> Only the first m columns are taken.
   subroutine unfold(nc, layout, nx, x, c, m, n, matrix)
      !f2py threadsafe
      use pyhelium_kernels_dp, only: read_row
      use pyhelium_packed, only: packed_slab, new_slab
      use pyhelium_stored, only: stored_vector, held_vector, stack_of
      integer(c_int), intent(in) :: nc, layout(nc, 4), c, m, n
      integer(c_long_long), intent(in) :: nx
      complex(c_double_complex), intent(in), target :: x(nx)
      real(c_double), intent(inout) :: matrix(m, n, 2)

      type(packed_slab) :: slab
      type(stored_vector) :: own(1)
      integer :: i

      own = stack_of(c_loc(x), 16*nx, 1, 16)
      slab = new_slab(layout, 1, n)
      do i = 1, n
         call read_row(slab, held_vector(own(1)), 1.0_c_double, c, i, 1, m, &
                       matrix(:, i, 1), matrix(:, i, 2))
      end do
   end subroutine unfold

   !> Do the inverse of `unfold`, which also sets the partner's mirror image of these columns.
   !> The diagonal is set only if this channel holds it.
   subroutine fold(nc, layout, ny, y, c, m, n, matrix)
      !f2py threadsafe
      use pyhelium_kernels_dp, only: write_row
      use pyhelium_packed, only: packed_slab, new_slab
      use pyhelium_stored, only: stored_vector, stack_of
      integer(c_int), intent(in) :: nc, layout(nc, 4), c, m, n
      integer(c_long_long), intent(in) :: ny
      complex(c_double_complex), intent(inout), target :: y(ny)
      real(c_double), intent(in) :: matrix(m, n, 2)

      type(packed_slab) :: slab
      type(stored_vector) :: own(1)
      integer :: i, last_column

      own = stack_of(c_loc(y), 16*ny, 1, 16)
      slab = new_slab(layout, 1, n)
      do i = 1, n
         ! A channel that is its own partner stores nothing above the diagonal.
         last_column = m
         if (slab%partner(c) == c) last_column = min(i, m)
         call write_row(slab, own(1), 1.0_c_double, c, i, 1, last_column, &
                        matrix(:, i, 1), matrix(:, i, 2), .false.)
      end do
   end subroutine fold

   subroutine sylvester(m, a, n, b, shift, x)
      !f2py threadsafe
      use pyhelium_sylvester, only: solve_sylvester
      integer(c_int), intent(in) :: m, n
      real(c_double), intent(in) :: a(m, m, 2), b(n, n, 2)
      complex(c_double_complex), intent(in) :: shift
      real(c_double), intent(inout) :: x(m, n, 2)

      call solve_sylvester(a, b, shift, x)
   end subroutine sylvester

   !> Compute y = [x, extra] weights, or add that to y. `extra` is used only if the weights have a
   !> row for it. vectors.f90 describes the spans and the jobs.
   subroutine combination(ns, spans, nj, jobs, nx, mx, x, ne, extra, ny, my, y, sizes, nw, sets, &
                          weights, add)
      use pyhelium_stored, only: stack_of
      use pyhelium_vectors, only: combine
      integer(c_int), intent(in) :: ns, nj, mx, my, nw, sets, add
      integer(c_long_long), intent(in) :: nx, ne, ny, spans(2, ns)
      integer(c_int), intent(in) :: jobs(3, nj), sizes(3)
      integer(c_signed_char), intent(in), target :: x(nx, mx), extra(ne)
      integer(c_signed_char), intent(inout), target :: y(ny, my)
      complex(c_double_complex), intent(in) :: weights(nw, my, sets)

      call combine(spans, jobs, [stack_of(c_loc(x), nx, mx, sizes(1)), &
                                 stack_of(c_loc(extra), ne, nw - mx, sizes(2))], &
                   weights, stack_of(c_loc(y), ny, my, sizes(3)), add /= 0)
   end subroutine combination

   !> For each part, add the inner product of each vector of x with each vector of y to a sum.
   subroutine products(ns, spans, nj, jobs, nx, mx, x, ny, my, y, sizes, parts, sums)
      use pyhelium_stored, only: stack_of
      use pyhelium_vectors, only: inner_products
      integer(c_int), intent(in) :: ns, nj, mx, my, parts
      integer(c_long_long), intent(in) :: nx, ny, spans(2, ns)
      integer(c_int), intent(in) :: jobs(3, nj), sizes(2)
      integer(c_signed_char), intent(in), target :: x(nx, mx), y(ny, my)
      complex(c_double_complex), intent(inout) :: sums(my, mx, parts)

      call inner_products(spans, jobs, stack_of(c_loc(x), nx, mx, sizes(1)), &
                          stack_of(c_loc(y), ny, my, sizes(2)), sums)
   end subroutine products

   !> Copy spans of x to y. A span is an offset in x, an offset in y, and a length.
   subroutine copying(n, spans, nx, x, ny, y, sizes)
      use pyhelium_stored, only: stored_vector, stack_of
      use pyhelium_vectors, only: copy_spans
      integer(c_int), intent(in) :: n, sizes(2)
      integer(c_long_long), intent(in) :: spans(3, n), nx, ny
      integer(c_signed_char), intent(in), target :: x(nx)
      integer(c_signed_char), intent(inout), target :: y(ny)

      type(stored_vector) :: vectors(2)

      vectors = [stack_of(c_loc(x), nx, 1, sizes(1)), stack_of(c_loc(y), ny, 1, sizes(2))]
      call copy_spans(spans, vectors(1), vectors(2))
   end subroutine copying
end module bridge
