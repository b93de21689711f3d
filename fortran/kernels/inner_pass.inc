! This is the body of inner_pass_sp and inner_pass_dp in passes.f90.
integer, intent(in) :: half_width                       !! the band's half-width, 2 to 9
integer, intent(in) :: length                           !! the columns to do, a multiple of lanes
real(wp), intent(in) :: b(strip_width, 0:2*half_width)  !! the band, by (column, diagonal)
real(wp), intent(in) :: t(padded_width, 2)              !! one row, with its halo on both sides
real(wp), intent(inout) :: u(strip_width, 2)            !! the result; only `length` columns are set

real(wp) :: re, im
integer :: j, d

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
