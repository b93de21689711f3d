!> Allocate work space that starts on a cache line, so that no vector load straddles two lines.
subroutine new_aligned(count, store, work)
   integer, intent(in) :: count                            !! how many numbers are needed
   real(wp), allocatable, target, intent(out) :: store(:)  !! owns the memory
   real(wp), pointer, contiguous, intent(out) :: work(:)   !! the aligned numbers within it

   integer :: skip

   allocate (store(count + cache_line))
   skip = int(modulo(-transfer(c_loc(store), 0_c_intptr_t), 64_c_intptr_t))*cache_line/64
   work => store(skip + 1:skip + count)
end subroutine new_aligned

!> Round a count up to a multiple.
pure function rounded_up(count, multiple) result(rounded)
   integer, intent(in) :: count, multiple
   integer :: rounded

   rounded = (count + multiple - 1)/multiple*multiple
end function rounded_up
