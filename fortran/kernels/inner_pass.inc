! This is the body of inner_pass_sp and inner_pass_dp in passes.f90.
integer, intent(in) :: half_width    !! the band's half-width, 2 to 9
integer, intent(in) :: stride, rows  !! the length of a block's rows, and how many to do
!> Row i is done from margin + 1 to ends(i). No row ends before the one above it.
integer, intent(in) :: margin, ends(rows)
!> The band, by (place in the row, diagonal). The two parts of a number have the same element.
real(wp), intent(in) :: b(margin + 1:stride - margin, -half_width:half_width)
real(wp), intent(in) :: t(stride, rows)     !! the source, with its halo on both sides
real(wp), intent(inout) :: u(stride, rows)  !! the result
real(wp), optional, intent(in) :: weight  !! if given, the result is added with this factor

integer, parameter :: register = register_bits/storage_size(1.0_wp)
real(wp) :: total
integer :: i, j, l, d, top

if (rows < 1) return
top = 1
select case (half_width)
case (2)
   block
      integer, parameter :: w = 2
      include "kernels/inner_loop.inc"
   end block
case (3)
   block
      integer, parameter :: w = 3
      include "kernels/inner_loop.inc"
   end block
case (4)
   block
      integer, parameter :: w = 4
      include "kernels/inner_loop.inc"
   end block
case (5)
   block
      integer, parameter :: w = 5
      include "kernels/inner_loop.inc"
   end block
case (6)
   block
      integer, parameter :: w = 6
      include "kernels/inner_loop.inc"
   end block
case (7)
   block
      integer, parameter :: w = 7
      include "kernels/inner_loop.inc"
   end block
case (8)
   block
      integer, parameter :: w = 8
      include "kernels/inner_loop.inc"
   end block
case default
   block
      integer, parameter :: w = 9
      include "kernels/inner_loop.inc"
   end block
end select
