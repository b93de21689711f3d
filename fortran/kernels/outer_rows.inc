! outer_loop.inc includes this to compute `height` rows from i on. The sums start from zero, so that
! a row is rounded alike in a pair and alone.
do j = before, ends(i + height - 1) - register, register
   if (present(weight)) then
      !$omp simd simdlen(register) private(total, next)
      do l = 1, register
         total = 0
         next = 0
         !GCC$ unroll 19
         do d = 0, 2*w
            total = total + a(d, i)*x(j + l, i + d)
            if (height > 1) next = next + a(d, i + 1)*x(j + l, i + d + 1)
         end do
         t(j + l, i) = t(j + l, i) + weight*total
         if (height > 1) t(j + l, i + 1) = t(j + l, i + 1) + weight*next
      end do
   else
      !$omp simd simdlen(register) private(total, next)
      do l = 1, register
         total = 0
         next = 0
         !GCC$ unroll 19
         do d = 0, 2*w
            total = total + a(d, i)*x(j + l, i + d)
            if (height > 1) next = next + a(d, i + 1)*x(j + l, i + d + 1)
         end do
         t(j + l, i) = total
         if (height > 1) t(j + l, i + 1) = next
      end do
   end if
end do
