! inner_pass.inc includes this loop once for each constant w. Writing the bound as
! length/lanes*lanes tells the compiler that the vectorised loop needs no scalar tail.
do j = 1, length/lanes*lanes
   re = b(j, 0)*t(j, 1)
   im = b(j, 0)*t(j, 2)
   !GCC$ unroll 18
   do d = 1, 2*w
      re = re + b(j, d)*t(j + d, 1)
      im = im + b(j, d)*t(j + d, 2)
   end do
   u(j, 1) = re
   u(j, 2) = im
end do
