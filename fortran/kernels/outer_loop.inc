! outer_pass.inc includes this loop once for each constant w.
do i = 1, rows
   do j = before, ends(i) - register, register
      if (present(weight)) then
         !$omp simd simdlen(register) private(total)
         do l = 1, register
            total = a(0, i)*x(j + l, i)
            !GCC$ unroll 18
            do d = 1, 2*w
               total = total + a(d, i)*x(j + l, i + d)
            end do
            t(j + l, i) = t(j + l, i) + weight*total
         end do
      else
         !$omp simd simdlen(register) private(total)
         do l = 1, register
            total = a(0, i)*x(j + l, i)
            !GCC$ unroll 18
            do d = 1, 2*w
               total = total + a(d, i)*x(j + l, i + d)
            end do
            t(j + l, i) = total
         end do
      end if
   end do
end do
