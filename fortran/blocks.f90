!> The shape of the work arrays in which a thread holds one channel's part of a patch. Internal.
!>
!> A block has a row for each row of the patch, with the real and imaginary parts in turn. The
!> patch's first column follows a margin, which holds the halo and keeps that column aligned.
module pyhelium_blocks
   use, intrinsic :: iso_fortran_env, only: int64
   use pyhelium_packed, only: packed_slab, offset
   use pyhelium_screening, only: product_patch
   implicit none
   private
   public :: row_places, block_shape, new_block_shape

   !> For some rows of a slab: the offset of the first channel, and the step to the next one.
   type :: row_places
      integer(int64), allocatable :: start(:), step(:)
   end type row_places

   type :: block_shape
      integer :: w = 0                        !! the half-width of a band, and so of the halo
      integer :: first = 1, last = 0          !! the first and the last row of the patch
      integer :: column = 1, last_column = 0  !! its first and its last column
      integer :: last_read = 0                !! the last column of its halo that the state has
      integer :: rows = 0                     !! the number of its rows
      integer :: corner_rows = 0              !! how many of them lie in the corner
      integer :: corner_reach = 0             !! how many lie within w of it
      integer :: near_rows = 0                !! how many have elements within w of the diagonal
      integer :: stride = 0                   !! the real numbers in a row of a block
      integer :: margin = 0                   !! how many of them come before the first column
      integer :: skipped = 0                  !! how many lie before the box, and so are zero
      !> Where each row ends, without and with the halo, rounded up to whole vector registers.
      integer, allocatable :: ends(:), halo_ends(:)
      type(row_places) :: input, output       !! where the rows of x and of y lie
   end type block_shape

contains

   pure function new_block_shape(patch, w, register, input, output) result(shape)
      type(product_patch), intent(in) :: patch
      integer, intent(in) :: w                        !! the half-width of a band
      integer, intent(in) :: register                 !! the real numbers in a vector register
      type(packed_slab), intent(in) :: input, output  !! the rows of x and of y
      type(block_shape) :: shape

      integer :: i

      shape%w = w
      shape%first = patch%first
      shape%last = patch%last
      shape%column = patch%column
      shape%last_column = min(patch%last_column, patch%last)
      shape%last_read = min(shape%last_column + w, input%last)
      if (patch%first - w > input%width) shape%last_read = min(shape%last_read, input%width)
      shape%rows = patch%last - patch%first + 1
      shape%corner_rows = rows_up_to(input%width)
      shape%corner_reach = rows_up_to(min(input%width, patch%last) + w)
      shape%near_rows = rows_up_to(shape%last_column + w)
      shape%margin = filled(w)
      shape%stride = 2*shape%margin + filled(shape%last_column - patch%column + 1)
      shape%skipped = merge(shape%margin, 0, patch%column == 1)
      allocate (shape%ends(shape%rows), shape%halo_ends(shape%rows))
      do i = patch%first, patch%last
         shape%ends(i - patch%first + 1) = &
            shape%margin + filled(min(i, shape%last_column) - patch%column + 1)
         shape%halo_ends(i - patch%first + 1) = &
            shape%margin + filled(min(i + w, shape%last_read) - patch%column + 1)
      end do
      shape%input = places_of(input, max(1, patch%first - w), patch%last + w)
      shape%output = places_of(output, patch%first, patch%last)

   contains

      pure function rows_up_to(row) result(count)
         integer, intent(in) :: row
         integer :: count

         count = max(0, min(row, patch%last) - patch%first + 1)
      end function rows_up_to

      !> Return the real numbers in the whole registers that hold some columns.
      pure function filled(columns) result(count)
         integer, intent(in) :: columns
         integer :: count

         count = (2*columns + register - 1)/register*register
      end function filled
   end function new_block_shape

   pure function places_of(slab, first, last) result(rows)
      type(packed_slab), intent(in) :: slab
      integer, intent(in) :: first, last
      type(row_places) :: rows

      integer :: i

      allocate (rows%start(first:last), rows%step(first:last))
      do i = first, last
         rows%start(i) = offset(slab, 1, i)
         rows%step(i) = min(i - 1, slab%width) - slab%left
      end do
   end function places_of
end module pyhelium_blocks
