!> The two banded passes of a Kronecker product, on one row of a strip of columns. Internal.
!>
!> Nearly all of a product's time is spent here. Each loop is included once for every half-width w
!> of the band, as a constant: the sum over the band then unrolls, and the loop over j vectorises.
module pyhelium_passes
   use, intrinsic :: iso_fortran_env, only: dp => real64
   implicit none
   private
   public :: outer_pass, inner_pass, whole_lanes

   integer, parameter, public :: lanes = 8   !! lengths are multiples of this, so no loop has a tail
   integer, parameter, public :: strip = 48  !! columns in a strip
   integer, parameter, public :: padded = strip + 3*lanes  !! with the widest band's halo

contains

   pure function whole_lanes(count) result(rounded)
      integer, intent(in) :: count
      integer :: rounded

      rounded = (count + lanes - 1)/lanes*lanes
   end function whole_lanes

   !> Along r1: t(j, :) = sum over d of a(d) x(j, :, d). Index 2 is the real or imaginary part.
   pure subroutine outer_pass(half_width, length, a, x, t)
      integer, intent(in) :: half_width, length
      real(dp), intent(in) :: a(0:2*half_width), x(padded, 2, 0:2*half_width)
      real(dp), intent(inout) :: t(padded, 2)

      real(dp) :: re, im
      integer :: j, d

      select case (half_width)
      case (2)
         block
            integer, parameter :: w = 2
            include "outer_pass.inc"
         end block
      case (3)
         block
            integer, parameter :: w = 3
            include "outer_pass.inc"
         end block
      case (4)
         block
            integer, parameter :: w = 4
            include "outer_pass.inc"
         end block
      case (5)
         block
            integer, parameter :: w = 5
            include "outer_pass.inc"
         end block
      case (6)
         block
            integer, parameter :: w = 6
            include "outer_pass.inc"
         end block
      case (7)
         block
            integer, parameter :: w = 7
            include "outer_pass.inc"
         end block
      case (8)
         block
            integer, parameter :: w = 8
            include "outer_pass.inc"
         end block
      case default
         block
            integer, parameter :: w = 9
            include "outer_pass.inc"
         end block
      end select
   end subroutine outer_pass

   !> Along r2: u(j, :) = sum over d of b(j, d) t(j + d, :).
   pure subroutine inner_pass(half_width, length, b, t, u)
      integer, intent(in) :: half_width, length
      real(dp), intent(in) :: b(strip, 0:2*half_width), t(padded, 2)
      real(dp), intent(inout) :: u(strip, 2)

      real(dp) :: re, im
      integer :: j, d

      select case (half_width)
      case (2)
         block
            integer, parameter :: w = 2
            include "inner_pass.inc"
         end block
      case (3)
         block
            integer, parameter :: w = 3
            include "inner_pass.inc"
         end block
      case (4)
         block
            integer, parameter :: w = 4
            include "inner_pass.inc"
         end block
      case (5)
         block
            integer, parameter :: w = 5
            include "inner_pass.inc"
         end block
      case (6)
         block
            integer, parameter :: w = 6
            include "inner_pass.inc"
         end block
      case (7)
         block
            integer, parameter :: w = 7
            include "inner_pass.inc"
         end block
      case (8)
         block
            integer, parameter :: w = 8
            include "inner_pass.inc"
         end block
      case default
         block
            integer, parameter :: w = 9
            include "inner_pass.inc"
         end block
      end select
   end subroutine inner_pass
end module pyhelium_passes
