!> The radial tensor of one multipole of 1/r12:
!>
!>    R(i i', j j') = integral of B_i B_i'(r1)  r<^lambda / r>^(lambda + 1)  B_j B_j'(r2)
!>
!> With i - j >= k all of B_i lies beyond B_j, and R = outer(i' - i, i) inner(j' - j, j) exactly.
!> With 0 <= i - j < k it is near(j' - j, i' - i, i - j, i). For i < j swap the electrons.
module pyhelium_multipole
   use, intrinsic :: iso_fortran_env, only: dp => real64
   use pyhelium_bspline, only: bspline_basis, interval_start
   use pyhelium_cells, only: cell_matrix, add_cell, cusp_cell
   use pyhelium_status, only: status_ok, status_bad_shape, status_divergent, status_overflow
   implicit none
   private
   public :: multipole_tensor

contains

   !> outer and inner are <r^(-lambda - 1)> and <r^lambda>, times reciprocal constants that keep
   !> high multipoles in range. Only products with i - j >= k have a meaning.
   pure subroutine multipole_tensor(basis, lambda, outer, inner, near, status)
      type(bspline_basis), intent(in) :: basis
      integer, intent(in) :: lambda                                           !! zero or more
      real(dp), intent(out) :: outer(:, :), inner(:, :)                       !! (1 - k:k - 1, n)
      real(dp), intent(out) :: near(1 - basis%order:, 1 - basis%order:, 0:, :)  !! (.., .., k, n)
      integer, intent(out) :: status

      real(dp), allocatable :: far(:, :, :), close_in(:, :, :), cell(:, :, :, :), half(:, :, :, :)
      real(dp) :: unit
      integer :: k, p, q, a, b

      k = basis%order
      status = status_bad_shape
      if (any(shape(outer) /= [2*k - 1, basis%n]) .or. any(shape(inner) /= shape(outer))) return
      if (any(shape(near) /= [2*k - 1, 2*k - 1, k, basis%n])) return
      status = status_divergent
      if (lambda < 0) return

      unit = sqrt(interval_start(basis, 2)*interval_start(basis, basis%intervals + 1))
      allocate (far(k, k, basis%intervals), close_in(k, k, basis%intervals))
      allocate (cell(k, k, k, k), half(k, k, k, k))
      outer = 0
      inner = 0
      do p = 1, basis%intervals
         far(:, :, p) = 0  ! nothing lies inside the first interval, and its integral can diverge
         if (p > 1) far(:, :, p) = cell_matrix(basis, p, -lambda - 1, unit, .false., .false.)/unit
         close_in(:, :, p) = cell_matrix(basis, p, lambda, unit, .false., .false.)
         call add_cell(basis, p, far(:, :, p), outer)
         call add_cell(basis, p, close_in(:, :, p), inner)
      end do

      near = 0
      do p = 1, basis%intervals  ! r1 in interval p, r2 in interval q
         call cusp_cell(basis, p, lambda, half)
         do q = max(1, p - 2*(k - 1)), min(basis%intervals, p + k - 1)
            do b = 1, k
               do a = 1, k
                  if (q < p) then
                     cell(:, :, a, b) = far(a, b, p)*close_in(:, :, q)
                  else if (q > p) then
                     cell(:, :, a, b) = close_in(a, b, p)*far(:, :, q)
                  else
                     cell(:, :, a, b) = half(:, :, a, b) + half(a, b, :, :)
                  end if
               end do
            end do
            call add_near_cell(basis, p, q, cell, near)
         end do
      end do

      status = status_overflow
      if (all(abs(outer) <= huge(unit)) .and. all(abs(inner) <= huge(unit)) &
          .and. all(abs(near) <= huge(unit))) status = status_ok
   end subroutine multipole_tensor

   pure subroutine add_near_cell(basis, p, q, cell, near)
      type(bspline_basis), intent(in) :: basis
      integer, intent(in) :: p, q
      real(dp), intent(in) :: cell(:, :, :, :)  !! (j', j, i', i), counted within the intervals
      real(dp), intent(inout) :: near(1 - basis%order:, 1 - basis%order:, 0:, :)

      integer :: k, a, b, i, j

      k = basis%order
      do a = 1, k
         i = p + a - 2
         do b = 1, k
            j = q + b - 2
            if (j < 1 .or. i > basis%n .or. i < j .or. i - j >= k) cycle
            near(1 - b:k - b, 1 - a:k - a, i - j, i) = &
               near(1 - b:k - b, 1 - a:k - a, i - j, i) + cell(:, b, :, a)
         end do
      end do
   end subroutine add_near_cell
end module pyhelium_multipole
