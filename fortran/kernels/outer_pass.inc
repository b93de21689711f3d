! This is the body of outer_pass_sp and outer_pass_dp in passes.f90.
integer, intent(in) :: half_width              !! the band's half-width, 2 to 9
integer, intent(in) :: length                  !! the columns to do, a multiple of lanes
real(wp), intent(in) :: a(0:2*half_width)      !! one row of the band, in the order of x's rows
real(wp), intent(in) :: x(padded_width, 2, 0:2*half_width)  !! one source's rows in the ring buffer
real(wp), intent(inout) :: t(padded_width, 2)  !! the result; only `length` columns are set

real(wp) :: re, im
integer :: j, d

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
