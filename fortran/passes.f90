!> The innermost loops, in both precisions. Internal.
!>
!> A propagation spends most of its time here. The loops have a module of their own so that they
!> are not inlined: inside their callers, they would have too few registers. A banded loop is
!> included once for every half-width w of the band, with w as a constant. The sum over the band
!> then unrolls, and the loop over j vectorises. The dense product is not left to BLAS, whose own
!> threads would compete with OpenMP's.
module pyhelium_passes
   use, intrinsic :: iso_fortran_env, only: real32, real64
   use pyhelium_screening, only: lanes, strip_width, padded_width, has_wide_registers
   implicit none
   private
   public :: outer_pass_sp, inner_pass_sp, multiply_sp
   public :: outer_pass_dp, inner_pass_dp, multiply_dp

contains

   !> Apply one row of a band along r1: t(j, :) = sum over d of a(d) x(j, :, d).
   !> The second index is the real or the imaginary part.
   pure subroutine outer_pass_sp(half_width, length, a, x, t)
      integer, parameter :: wp = real32
      include "kernels/outer_pass.inc"
   end subroutine outer_pass_sp

   pure subroutine outer_pass_dp(half_width, length, a, x, t)
      integer, parameter :: wp = real64
      include "kernels/outer_pass.inc"
   end subroutine outer_pass_dp

   !> Apply a band along r2: u(j, :) = sum over d of b(j, d) t(j + d, :).
   pure subroutine inner_pass_sp(half_width, length, b, t, u)
      integer, parameter :: wp = real32
      include "kernels/inner_pass.inc"
   end subroutine inner_pass_sp

   pure subroutine inner_pass_dp(half_width, length, b, t, u)
      integer, parameter :: wp = real64
      include "kernels/inner_pass.inc"
   end subroutine inner_pass_dp

   !> Compute the matrix product c = a b. A block of c stays in registers.
   pure subroutine multiply_sp(m, n, k, a, b, c)
      integer, parameter :: wp = real32
      include "kernels/multiply.inc"
   end subroutine multiply_sp

   pure subroutine multiply_dp(m, n, k, a, b, c)
      integer, parameter :: wp = real64
      include "kernels/multiply.inc"
   end subroutine multiply_dp
end module pyhelium_passes
