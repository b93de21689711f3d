! outer_pass.inc includes this loop once for each constant w. Writing the bound as
! length/lanes*lanes tells the compiler that the vectorised loop needs no scalar tail.
do j = 1, length/lanes*lanes
   re = a(0)*x(j, 1, 0)
   im = a(0)*x(j, 2, 0)
   !GCC$ unroll 18
   do d = 1, 2*w
      re = re + a(d)*x(j, 1, d)
      im = im + a(d)*x(j, 2, d)
   end do
   t(j, 1) = re
   t(j, 2) = im
end do
