! inner_pass.inc includes this loop once for each constant w. It goes down each column of vector
! registers, so that the band's elements are loaded once for all the rows.
do j = margin, ends(rows) - register, register
   do while (ends(top) <= j)
      top = top + 1
   end do
   do i = top, rows
      if (present(weight)) then
         !$omp simd simdlen(register) private(total)
         do l = 1, register
            total = b(j + l, -w)*t(j + l - 2*w, i)
            !GCC$ unroll 18
            do d = 1 - w, w
               total = total + b(j + l, d)*t(j + l + 2*d, i)
            end do
            u(j + l, i) = u(j + l, i) + weight*total
         end do
      else
         !$omp simd simdlen(register) private(total)
         do l = 1, register
            total = b(j + l, -w)*t(j + l - 2*w, i)
            !GCC$ unroll 18
            do d = 1 - w, w
               total = total + b(j + l, d)*t(j + l + 2*d, i)
            end do
            u(j + l, i) = total
         end do
      end if
   end do
end do
