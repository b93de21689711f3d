! This is the body of outer_pass_sp and outer_pass_dp in passes.f90.
integer, intent(in) :: half_width    !! the band's half-width, 2 to 9
integer, intent(in) :: stride, rows  !! the length of a block's rows, and how many to do
!> Row i is done from before + 1 to ends(i), or to ends(i + 1). No row ends before the one above it.
integer, intent(in) :: before, ends(rows)
real(wp), intent(in) :: a(0:2*half_width, rows)  !! the band on those rows
real(wp), intent(in) :: x(stride, rows + 2*half_width)  !! the source, with its halo
real(wp), intent(inout) :: t(stride, rows)              !! the result
real(wp), optional, intent(in) :: weight  !! if given, the result is added with this factor

integer, parameter :: register = register_bits/storage_size(1.0_wp)
real(wp) :: total, next
integer :: i, j, l, d

select case (half_width)
case (2)
   block
      integer, parameter :: w = 2
      include "kernels/outer_loop.inc"
   end block
case (3)
   block
      integer, parameter :: w = 3
      include "kernels/outer_loop.inc"
   end block
case (4)
   block
      integer, parameter :: w = 4
      include "kernels/outer_loop.inc"
   end block
case (5)
   block
      integer, parameter :: w = 5
      include "kernels/outer_loop.inc"
   end block
case (6)
   block
      integer, parameter :: w = 6
      include "kernels/outer_loop.inc"
   end block
case (7)
   block
      integer, parameter :: w = 7
      include "kernels/outer_loop.inc"
   end block
case (8)
   block
      integer, parameter :: w = 8
      include "kernels/outer_loop.inc"
   end block
case default
   block
      integer, parameter :: w = 9
      include "kernels/outer_loop.inc"
   end block
end select
