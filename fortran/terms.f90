!> A two-electron operator as a table of terms. Internal.
!>
!> A term takes one source channel, applies one real band along r1 and one along r2, and adds the
!> outcome to its target channels with complex weights. Where i - j < k, the term of a multipole
!> uses a near tensor in place of the two bands. The overlap, the Hamiltonian and the dipole are all
!> tables of this kind. The operator must commute with exchange, as only i >= j is computed.
!>
!> A table may act on several vectors, its operands, as in H x + S x'. The sources then count
!> through the channels of one operand after another. Only the first has multipoles.
module pyhelium_terms
   use, intrinsic :: iso_fortran_env, only: dp => real64
   implicit none
   private
   public :: term_table

   !> The pointers refer to arrays that the caller keeps. The terms are sorted by their source's
   !> channel, its operand, and their outer band. An entry is one pair of a target and a weight.
   type :: term_table
      !> The banded matrices, with M(i, i + d) at (k + d, i, band).
      real(dp), pointer, contiguous :: bands(:, :, :) => null()
      !> The near tensors, with R(i i', j j') at (k + j' - j, k + i' - i, 1 + i - j, i, lambda + 1).
      real(dp), pointer, contiguous :: near(:, :, :, :, :) => null()
      !> The 1-norm of each row of each band, by (band, spline).
      real(dp), pointer, contiguous :: norms(:, :) => null()
      !> For each row, a limit on the norm of every multipole, taken from the monopole.
      real(dp), pointer, contiguous :: monopole(:) => null()
      integer, pointer, contiguous :: source(:) => null()     !! the channel that each term reads
      integer, pointer, contiguous :: outer(:) => null()      !! each term's band along r1
      integer, pointer, contiguous :: inner(:) => null()      !! each term's band along r2
      integer, pointer, contiguous :: multipole(:) => null()  !! its lambda + 1, or zero for none
      !> Term t has the entries start(t) to start(t + 1) - 1.
      integer, pointer, contiguous :: start(:) => null()
      integer, pointer, contiguous :: targets(:) => null()      !! the channel that an entry adds to
      complex(dp), pointer, contiguous :: weights(:) => null()  !! the factor of each entry
   end type term_table
end module pyhelium_terms
