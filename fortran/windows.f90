!> The data of the preconditioner in fast_diagonalisation.f90. Internal.
module pyhelium_windows
   use, intrinsic :: iso_fortran_env, only: dp => real64
   implicit none
   private
   public :: window_set, stage_modes, tile_part

   !> Overlapping ranges of splines, with the eigenstates of h on each. The pointers refer to arrays
   !> that the caller keeps. Splines and states are padded with zeros to one multiple of 16.
   type :: window_set
      !> The first and the last spline on which each window's answer is kept, by (1:2, window).
      integer, pointer, contiguous :: interior(:, :) => null()
      !> The first and the last spline of each whole window, by (1:2, window).
      integer, pointer, contiguous :: extent(:, :) => null()
      !> The eigenvalues of h, by (state, l + 1, window). An absorber makes them complex.
      complex(dp), pointer, contiguous :: energies(:, :, :) => null()
      !> The eigenvectors U, with U^T S U = 1, by (spline, state, l + 1, window).
      real(dp), pointer, contiguous :: vectors(:, :, :, :) => null()
      !> The same numbers by (state, spline, l + 1, window).
      real(dp), pointer, contiguous :: transposed(:, :, :, :) => null()
   end type window_set

   !> The matrix that couples the stages of a time step, as the product modes diag(taus) to_modes.
   !> In its eigenvectors, the modes, the stages separate into systems S + tau H.
   type :: stage_modes
      complex(dp), allocatable :: taus(:), modes(:, :), to_modes(:, :)
   end type stage_modes

   !> One solve on a row of tiles, and how its answer enters the result.
   type :: tile_part
      integer :: row = 1          !! the window of r1
      integer :: column = 1       !! the window of r2 in the first tile; later tiles have their own
      integer :: sign = 1         !! the answer is multiplied by this
      logical :: add = .false.    !! whether it is added to the result, or replaces it
   end type tile_part
end module pyhelium_windows
