!> A two-electron operator as a table of terms. Internal.
!>
!> A term takes one source channel, applies one band along r1 and one along r2, and adds the outcome
!> to its target channels with complex weights. A multipole's term uses its near tensor instead, where
!> i - j < k. The overlap, the Hamiltonian and the dipole are all tables of this kind.
module pyhelium_terms
   use, intrinsic :: iso_fortran_env, only: dp => real64
   implicit none
   private
   public :: term_table

   !> It points at arrays that the caller keeps.
   type :: term_table
      real(dp), pointer, contiguous :: bands(:, :, :) => null()        !! (2k - 1, n, band)
      real(dp), pointer, contiguous :: near(:, :, :, :, :) => null()   !! (.., .., k, n, lambda + 1)
      integer, pointer, contiguous :: source(:) => null()     !! sorted by this, then by outer
      integer, pointer, contiguous :: outer(:) => null()      !! the band along r1
      integer, pointer, contiguous :: inner(:) => null()      !! the band along r2
      integer, pointer, contiguous :: multipole(:) => null()  !! lambda + 1, or zero for none
      integer, pointer, contiguous :: start(:) => null()      !! a term's first entry; one extra
      integer, pointer, contiguous :: targets(:) => null()    !! of each entry
      complex(dp), pointer, contiguous :: weights(:) => null()  !! of each entry
   end type term_table
end module pyhelium_terms
