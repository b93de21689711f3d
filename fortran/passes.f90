!> The innermost loops, in both precisions. Internal.
!>
!> A propagation spends most of its time here. The loops have a module of their own so that they
!> are not inlined: inside their callers, they would have too few registers. A banded loop is
!> included once for every half-width w of the band, with w as a constant. The sum over the band
!> then unrolls, and the loop over j vectorises. The dense product is not left to BLAS, whose own
!> threads would compete with OpenMP's.
module pyhelium_passes
   use, intrinsic :: iso_fortran_env, only: real32, real64
   use pyhelium_screening, only: register_bits
   implicit none
   private
   public :: outer_pass_sp, inner_pass_sp, add_scaled_sp, multiply_sp, multiply_groups_sp
   public :: outer_pass_dp, inner_pass_dp, add_scaled_dp, multiply_dp, multiply_groups_dp

contains

   !> Apply a band along r1 to a block: t(j, i) = sum over d of a(d, i) x(j, i + d).
   pure subroutine outer_pass_sp(half_width, stride, rows, before, ends, a, x, t, weight)
      integer, parameter :: wp = real32
      include "kernels/outer_pass.inc"
   end subroutine outer_pass_sp

   pure subroutine outer_pass_dp(half_width, stride, rows, before, ends, a, x, t, weight)
      integer, parameter :: wp = real64
      include "kernels/outer_pass.inc"
   end subroutine outer_pass_dp

   !> Apply a band along r2: u(j, i) = sum over d of b(j, d) t(j + 2d, i).
   pure subroutine inner_pass_sp(half_width, stride, rows, margin, ends, b, t, u, weight)
      integer, parameter :: wp = real32
      include "kernels/inner_pass.inc"
   end subroutine inner_pass_sp

   pure subroutine inner_pass_dp(half_width, stride, rows, margin, ends, b, t, u, weight)
      integer, parameter :: wp = real64
      include "kernels/inner_pass.inc"
   end subroutine inner_pass_dp

   !> Add weight u to a total. Nearly every weight is real or imaginary, which costs half as much.
   pure subroutine add_scaled_sp(stride, rows, before, ends, weight, u, total)
      integer, parameter :: wp = real32
      include "kernels/add_scaled.inc"
   end subroutine add_scaled_sp

   pure subroutine add_scaled_dp(stride, rows, before, ends, weight, u, total)
      integer, parameter :: wp = real64
      include "kernels/add_scaled.inc"
   end subroutine add_scaled_dp

   !> Compute the matrix product c = a b. A block of c stays in registers.
   pure subroutine multiply_sp(m, n, k, a, b, c)
      integer, parameter :: wp = real32, groups = 1, jump = 0
      include "kernels/multiply.inc"
   end subroutine multiply_sp

   pure subroutine multiply_dp(m, n, k, a, b, c)
      integer, parameter :: wp = real64, groups = 1, jump = 0
      include "kernels/multiply.inc"
   end subroutine multiply_dp

   !> Do the same with some groups of k columns of a, which begin `jump` columns apart.
   pure subroutine multiply_groups_sp(m, n, k, groups, jump, a, b, c)
      integer, parameter :: wp = real32
      integer, intent(in) :: groups, jump
      include "kernels/multiply.inc"
   end subroutine multiply_groups_sp

   pure subroutine multiply_groups_dp(m, n, k, groups, jump, a, b, c)
      integer, parameter :: wp = real64
      integer, intent(in) :: groups, jump
      include "kernels/multiply.inc"
   end subroutine multiply_groups_dp
end module pyhelium_passes
