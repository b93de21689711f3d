! This is the body of the matrix products in passes.f90. The sum runs over `groups` of k columns of
! a, which begin `jump` columns apart.
integer, intent(in) :: m  !! the rows of c, which must fill whole registers, or three narrow ones
integer, intent(in) :: n  !! the columns of c, which must be a multiple of 4
integer, intent(in) :: k  !! the length of each group
real(wp), intent(in) :: a(m, *), b(k*groups, n)
real(wp), intent(out) :: c(m, n)

integer, parameter :: widest = register_bits/storage_size(1.0_wp), narrow = 256/storage_size(1.0_wp)
integer :: first, last, count

! A block is two registers high. An odd number starts with three, as one alone waits on its sums.
count = m/widest
first = 0
last = merge(3*widest, 0, mod(count, 2) == 1 .and. count > 1)
block
   integer, parameter :: register = widest, height = 3
   include "kernels/multiply_blocks.inc"
end block
first = last
last = first + (m - first)/(2*widest)*(2*widest)
block
   integer, parameter :: register = widest, height = 2
   include "kernels/multiply_blocks.inc"
end block
first = last
last = merge(m, first, m - first == 3*narrow)
block
   integer, parameter :: register = narrow, height = 3
   include "kernels/multiply_blocks.inc"
end block
first = last
last = m
block
   integer, parameter :: register = narrow, height = widest/register
   include "kernels/multiply_blocks.inc"
end block
