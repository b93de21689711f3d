! This is the body of multiply_sp and multiply_dp in passes.f90.
integer, intent(in) :: m  !! the rows of c, which must fill whole cache lines
integer, intent(in) :: n  !! the columns of c, which must be a multiple of 4
integer, intent(in) :: k  !! the length of the sum
real(wp), intent(in) :: a(m, k), b(k, n)
real(wp), intent(out) :: c(m, n)

integer, parameter :: line = 512/storage_size(1.0_wp)
integer :: first, last

! Two 256-bit registers hold a cache line. With 512 bits, a block takes two or three lines.
first = 0
last = m
if (.not. has_wide_registers .or. m == line) then
   block
      integer, parameter :: register = line/2, height = 2
      include "kernels/multiply_blocks.inc"
   end block
   return
end if
last = 3*line*mod(m/line, 2)
block
   integer, parameter :: register = line, height = 3
   include "kernels/multiply_blocks.inc"
end block
first = last
last = m
block
   integer, parameter :: register = line, height = 2
   include "kernels/multiply_blocks.inc"
end block
