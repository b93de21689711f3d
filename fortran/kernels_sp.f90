!> The routines in the folder kernels/, compiled to work in single precision. Internal.
!>
!> The working precision is wp. The vectors that they read and write may have either precision.
module pyhelium_kernels_sp
   use, intrinsic :: iso_c_binding, only: c_intptr_t, c_loc
   use, intrinsic :: iso_fortran_env, only: wp => real32, dp => real64, real32, int64
   use pyhelium_blocks, only: row_places, block_shape, new_block_shape
   use pyhelium_packed, only: packed_slab, locate, prefetch_row
   use pyhelium_passes, only: outer_pass => outer_pass_sp, inner_pass => inner_pass_sp, &
                              add_scaled => add_scaled_sp, multiply => multiply_sp, &
                              multiply_groups => multiply_groups_sp
   use pyhelium_screening, only: product_patch, lanes, register_bits
   use pyhelium_stored, only: stored_vector, held_vector, prefetch_numbers, are_zero, clear
   use pyhelium_terms, only: term_table
   use pyhelium_windows, only: window_set, stage_modes, tile_part
   implicit none
   private
   public :: read_row, write_row, apply_patch, solve_tiles
   public :: combine_spans, multiply_spans, store_numbers

   !> This many numbers of the working precision fill a cache line of 64 bytes.
   integer, parameter :: cache_line = 512/storage_size(1.0_wp)
   !> This many fill a vector register.
   integer, parameter :: register = register_bits/storage_size(1.0_wp)
   !> Sums of vectors take this many real numbers of each at a time.
   integer, parameter :: chunk = 16*cache_line

contains

   include "kernels/offsets.inc"
   include "kernels/work.inc"
   include "kernels/numbers.inc"
   include "kernels/rows.inc"
   include "kernels/blocks.inc"
   include "kernels/near.inc"
   include "kernels/patch.inc"
   include "kernels/tiles.inc"
   include "kernels/chunks.inc"
end module pyhelium_kernels_sp
