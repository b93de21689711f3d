!> All that f2py sees: explicit-size wrappers over the library, called only by pyhelium/native.
!>
!> Only C kinds are used, because f2py turns the others into single precision. Outputs and tables
!> are intent(inout), so that f2py refuses one of the wrong type or order instead of copying it.
module bridge
   use, intrinsic :: iso_c_binding, only: c_double, c_double_complex, c_int, c_long_long
   implicit none
   public

contains

   subroutine thread_count(threads, cores)
      !$ use omp_lib, only: omp_get_max_threads, omp_get_num_procs
      integer(c_int), intent(out) :: threads  !! zero if OpenMP was lost from the build
      integer(c_int), intent(out) :: cores    !! that this process may use

      threads = 0
      cores = 1
      !$ threads = omp_get_max_threads()
      !$ cores = omp_get_num_procs()
   end subroutine thread_count

   subroutine set_thread_count(threads)
      !$ use omp_lib, only: omp_set_num_threads
      integer(c_int), intent(in) :: threads

      !$ call omp_set_num_threads(threads)
   end subroutine set_thread_count

   subroutine start_team(threads, started)
      integer(c_int), intent(in) :: threads
      integer(c_int), intent(out) :: started  !! an empty region would be optimised away

      started = 0
      !$omp parallel default(none) num_threads(threads) reduction(+:started)
      started = started + 1
      !$omp end parallel
   end subroutine start_team

   subroutine quadrature(n, nodes, weights)
      use pyhelium_quadrature, only: gauss_legendre
      integer(c_int), intent(in) :: n
      real(c_double), intent(out) :: nodes(n), weights(n)

      call gauss_legendre(nodes, weights)
   end subroutine quadrature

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

   !> which: 0 is r^power, 1 the kinetic energy, 2 d/dr, 3 the overlap.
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

   subroutine band_product(width, n, m, band, x, y, status)
      use pyhelium_banded, only: banded_product
      integer(c_int), intent(in) :: width, n, m
      real(c_double), intent(in) :: band(width, n), x(m, n)
      real(c_double), intent(inout) :: y(m, n)
      integer(c_int), intent(out) :: status

      call banded_product(band, x, y, status)
   end subroutine band_product

   subroutine band_solve(width, n, m, band, x, status)
      use pyhelium_banded, only: banded_solve
      integer(c_int), intent(in) :: width, n, m
      real(c_double), intent(in) :: band(width, n)
      real(c_double), intent(inout) :: x(m, n)
      integer(c_int), intent(out) :: status

      call banded_solve(band, x, status)
   end subroutine band_solve

   !> rows: the first and last of x, then of y.
   subroutine apply(width, n, nb, bands, k, m, near, nt, terms, ns, start, ne, targets, weights, &
                    nc, exchange, rows, nx, x, ny, y, add, negligible)
      use pyhelium_packed, only: new_slab
      use pyhelium_product, only: apply_terms
      use pyhelium_terms, only: term_table
      integer(c_int), intent(in) :: width, n, nb, k, m, nt, ns, ne, nc, add
      integer(c_long_long), intent(in) :: nx, ny
      real(c_double), intent(inout), target :: bands(width, n, nb), near(width, width, k, n, m)
      integer(c_int), intent(inout), target :: terms(nt, 4), start(ns), targets(ne)
      complex(c_double_complex), intent(inout), target :: weights(ne)
      integer(c_int), intent(in) :: exchange(nc, 2), rows(4)
      complex(c_double_complex), intent(in) :: x(nx)
      complex(c_double_complex), intent(inout) :: y(ny)
      real(c_double), intent(in) :: negligible

      call apply_terms(term_table(bands, near, terms(:, 1), terms(:, 2), terms(:, 3), terms(:, 4), &
                                  start, targets, weights), &
                       new_slab(exchange(:, 1), exchange(:, 2), rows(1), rows(2)), x, &
                       new_slab(exchange(:, 1), exchange(:, 2), rows(3), rows(4)), y, &
                       add /= 0, negligible)
   end subroutine apply

   !> With fill = 0 it only sets `pointers`. rows is as for apply.
   subroutine assemble(width, n, nb, bands, k, m, near, nt, terms, ns, start, ne, targets, &
                       weights, nc, exchange, rows, np, pointers, nz, columns, values, fill)
      use pyhelium_assembly, only: assemble_terms
      use pyhelium_packed, only: new_slab
      use pyhelium_terms, only: term_table
      integer(c_int), intent(in) :: width, n, nb, k, m, nt, ns, ne, nc, fill
      integer(c_long_long), intent(in) :: np, nz
      real(c_double), intent(inout), target :: bands(width, n, nb), near(width, width, k, n, m)
      integer(c_int), intent(inout), target :: terms(nt, 4), start(ns), targets(ne)
      complex(c_double_complex), intent(inout), target :: weights(ne)
      integer(c_int), intent(in) :: exchange(nc, 2), rows(4)
      integer(c_long_long), intent(inout) :: pointers(np)
      integer(c_int), intent(inout) :: columns(nz)
      real(c_double), intent(inout) :: values(nz)

      call assemble_terms(term_table(bands, near, terms(:, 1), terms(:, 2), terms(:, 3), &
                                     terms(:, 4), start, targets, weights), &
                          new_slab(exchange(:, 1), exchange(:, 2), rows(1), rows(2)), &
                          new_slab(exchange(:, 1), exchange(:, 2), rows(3), rows(4)), &
                          pointers, columns, values, fill /= 0)
   end subroutine assemble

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

   subroutine separable(nw, core, extent, m, nl, energies, vectors, transposed, s, taus, modes, &
                        to_modes, nc, l1, exchange, rows, nx, x, ny, y, least, awake, in_single)
      use pyhelium_packed, only: new_slab
      use pyhelium_separable, only: solve_separable
      use pyhelium_windows, only: window_set, stage_modes
      integer(c_int), intent(in) :: nw, m, nl, s, nc, in_single
      integer(c_long_long), intent(in) :: nx, ny
      integer(c_int), intent(inout), target :: core(2, nw), extent(2, nw)
      real(c_double), intent(inout), target :: energies(m, nl, nw), vectors(m, m, nl, nw)
      real(c_double), intent(inout), target :: transposed(m, m, nl, nw)
      complex(c_double_complex), intent(in) :: taus(s), modes(s, s), to_modes(s, s), x(nx, s)
      integer(c_int), intent(in) :: l1(nc), exchange(nc, 2), rows(4)
      complex(c_double_complex), intent(inout) :: y(ny, s)
      real(c_double), intent(in) :: least
      integer(c_int), intent(inout) :: awake(nw, nw, nc)

      call solve_separable(window_set(core, extent, energies, vectors, transposed), &
                           stage_modes(taus, modes, to_modes), l1, &
                           new_slab(exchange(:, 1), exchange(:, 2), rows(1), rows(2)), x, &
                           new_slab(exchange(:, 1), exchange(:, 2), rows(3), rows(4)), y, &
                           least, awake, in_single /= 0)
   end subroutine separable

   !> One channel of a whole packed state, as matrices (j, i, real or imaginary) of sqrt(2) c.
   subroutine unfold(nc, exchange, nx, x, c, n, matrix)
      use pyhelium_double, only: read_row
      use pyhelium_packed, only: packed_slab, new_slab
      integer(c_int), intent(in) :: nc, exchange(nc, 2), c, n
      integer(c_long_long), intent(in) :: nx
      complex(c_double_complex), intent(in) :: x(nx)
      real(c_double), intent(inout) :: matrix(n, n, 2)

      type(packed_slab) :: slab
      integer :: i

      slab = new_slab(exchange(:, 1), exchange(:, 2), 1, n)
      do i = 1, n
         call read_row(slab, x, 1.0_c_double, c, i, 1, n, matrix(:, i, 1), matrix(:, i, 2))
      end do
   end subroutine unfold

   !> The inverse of unfold, for a channel that owns its diagonal. It sets the partner too.
   subroutine fold(nc, exchange, ny, y, c, n, matrix)
      use pyhelium_double, only: write_row
      use pyhelium_packed, only: packed_slab, new_slab
      integer(c_int), intent(in) :: nc, exchange(nc, 2), c, n
      integer(c_long_long), intent(in) :: ny
      complex(c_double_complex), intent(inout) :: y(ny)
      real(c_double), intent(in) :: matrix(n, n, 2)

      type(packed_slab) :: slab
      integer :: i

      slab = new_slab(exchange(:, 1), exchange(:, 2), 1, n)
      do i = 1, n
         call write_row(slab, y, 1.0_c_double, c, i, 1, merge(i, n, slab%partner(c) == c), &
                        matrix(:, i, 1), matrix(:, i, 2), .false.)
      end do
   end subroutine fold

   !> The weights have a row for `extra` only if it is used.
   subroutine combination(n, nx, x, extra, nw, ny, weights, y, add)
      use pyhelium_vectors, only: combine
      integer(c_long_long), intent(in) :: n
      integer(c_int), intent(in) :: nx, nw, ny, add
      real(c_double), intent(in), target :: x(n, nx), extra(n, 1)
      real(c_double), intent(inout), target :: y(n, ny)
      complex(c_double_complex), intent(in) :: weights(nw, ny)

      call combine(x, extra(:, :nw - nx), weights, y, add /= 0)
   end subroutine combination

   subroutine products(n, nx, x, ny, y, values)
      use pyhelium_vectors, only: inner_products
      integer(c_long_long), intent(in) :: n
      integer(c_int), intent(in) :: nx, ny
      real(c_double), intent(in) :: x(n, nx), y(n, ny)
      complex(c_double_complex), intent(out) :: values(nx, ny)

      call inner_products(x, y, values)
   end subroutine products

   subroutine copying(n, runs, nx, x, ny, y)
      use pyhelium_vectors, only: copy_runs
      integer(c_int), intent(in) :: n
      integer(c_long_long), intent(in) :: runs(3, n), nx, ny
      complex(c_double_complex), intent(in) :: x(nx)
      complex(c_double_complex), intent(inout) :: y(ny)

      call copy_runs(runs, x, y)
   end subroutine copying
end module bridge
