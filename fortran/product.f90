!> The matrix-free product of a table of terms with a packed state. Internal.
!>
!> The triangle i >= j is cut into patches. One thread sums a whole patch in a fixed order, so the
!> result does not depend on the number of threads.
!>
!> Most of a large box is nearly empty, and high multipoles are tiny far from the diagonal. The
!> caller says how large an error is negligible, and that is divided into a budget for one term on
!> one patch. A term that adds less than the budget is skipped (screening), and a term whose
!> rounding stays below the budget is computed in single precision. See docs/kernels.md.
module pyhelium_product
   use, intrinsic :: iso_fortran_env, only: sp => real32, dp => real64
   use pyhelium_kernels_dp, only: apply_patch_dp => apply_patch
   use pyhelium_kernels_sp, only: apply_patch_sp => apply_patch
   use pyhelium_packed, only: packed_slab
   use pyhelium_screening, only: screening_norms, product_patch, measure_norms, new_patch, &
                                 bound_terms, strip_width
   use pyhelium_stored, only: stored_vector, held_vector
   use pyhelium_terms, only: term_table
   implicit none
   private
   public :: apply_terms

   !> A patch has this many rows. A taller one reloads less halo; shorter ones suit more threads.
   integer, parameter :: max_height = 24, min_height = 16
   real(dp), parameter :: single_rounding = epsilon(1.0_sp)
   !> Numbers below this are far from overflowing in single precision.
   real(dp), parameter :: single_range = 1e25_dp

contains

   !> Compute y = (table) x, or y = y + (table) x, on the rows of `output`.
   subroutine apply_terms(table, input, x, output, y, add, negligible)
      type(term_table), intent(in) :: table           !! the operator
      type(packed_slab), intent(in) :: input          !! output's rows, and k - 1 more on each side
      type(held_vector), intent(in) :: x(:)           !! the operands, on the rows of input
      type(packed_slab), intent(in) :: output         !! the rows to compute
      type(stored_vector), intent(in) :: y            !! the result on those rows
      logical, intent(in) :: add                      !! whether to add to y or to replace it
      !> The length of the error that is allowed in the whole state. Zero gives the exact product.
      real(dp), intent(in) :: negligible

      type(screening_norms) :: norms
      real(dp) :: budget
      integer :: height, per_strip, strips, job, column, first, last

      height = max(min_height, min(max_height, (output%last - output%first + 1)/8))
      per_strip = (output%last - output%first + height)/height
      strips = (min(output%last, output%width) + strip_width - 1)/strip_width
      ! The errors of different terms and patches are taken to be unrelated, so that their squares
      ! add. The two brackets estimate the number of patches in the whole triangle.
      associate (n => real(size(table%bands, 2), dp))
         budget = negligible/sqrt(size(table%source)*(1 + n/height) &
                                  *(1 + min(n/2, real(output%width, dp))/strip_width))
      end associate
      call measure_norms(table, input, x, norms)

      ! The jobs go outwards from the nucleus, so the emptiest and cheapest patches come last.
      !$omp parallel do schedule(dynamic) default(none) private(column, first, last) &
      !$omp shared(table, input, x, output, y, add, norms, budget, height, per_strip, strips)
      do job = 0, per_strip*strips - 1
         column = (strips - 1 - mod(job, strips))*strip_width + 1
         first = max(column, output%first + job/strips*height)
         last = min(output%last, output%first + (job/strips + 1)*height - 1)
         if (first > last) cycle  ! This patch lies wholly above the diagonal.
         call screen_and_apply(table, input, x, output, y, add, norms, &
                               new_patch(norms, first, last, column, output%width), budget)
      end do
   end subroutine apply_terms

   !> On one patch, skip each term or apply it in single or in double precision.
   subroutine screen_and_apply(table, input, x, output, y, add, norms, patch, budget)
      type(term_table), intent(in) :: table           !! the operator
      type(packed_slab), intent(in) :: input, output  !! the rows of x and of y
      type(held_vector), intent(in) :: x(:)           !! the operands
      type(stored_vector), intent(in) :: y            !! the result; only the patch is changed
      logical, intent(in) :: add                      !! whether to add to y or to replace it
      type(screening_norms), intent(in) :: norms      !! the norms of the table and of x
      type(product_patch), intent(in) :: patch        !! the part of y to compute
      real(dp), intent(in) :: budget                  !! the error that one term may make here

      real(dp), dimension(size(table%source)) :: bounds, largest
      logical, dimension(size(table%source)) :: needed, use_single
      integer :: terms(size(table%source)), term

      call bound_terms(table, input, norms, patch, bounds, largest)
      terms = [(term, term=1, size(terms))]
      needed = .not. bounds <= budget  ! Written so, a NaN is kept and reaches the result.
      if (patch%first > output%width) then
         ! Beyond the corner, only the far channels can be added to.
         do term = 1, size(terms)
            if (.not. needed(term)) cycle
            needed(term) = any(output%far(table%targets(table%start(term): &
                                                        table%start(term + 1) - 1)))
         end do
      end if
      use_single = needed .and. single_rounding*bounds < budget &
                   .and. largest < single_range*budget &
                   .and. patch%outer_scale(table%outer)*patch%inner_scale(table%inner) &
                   < single_range
      if (any(use_single)) then
         call apply_patch_sp(table, pack(terms, use_single), patch, budget, &
                             input, x, output, y, add)
      end if
      ! This call is made even with no terms, because it may have to set the patch to zero.
      call apply_patch_dp(table, pack(terms, needed .and. .not. use_single), patch, 1.0_dp, &
                          input, x, output, y, add .or. any(use_single))
   end subroutine screen_and_apply
end module pyhelium_product
