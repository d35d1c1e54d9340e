;;; Blocks from malloc that only ECL's heap, which belongs to another collector, points to.
(defun make-row (number)
  (let ((row (si:call-cfun (si:find-foreign-symbol "malloc" :default :pointer-void 0)
                           :pointer-void '(:unsigned-long) '(400))))
    (si:foreign-data-recast row 400 :int)
    (si:foreign-data-set-elt row 200 :int number)
    row))

(let ((rows (loop for number below 150000 collect (make-row number))))
  (ext:gc t)
  (print (reduce (lambda (sum row)
                   (mod (+ (* sum 31) (si:foreign-data-ref-elt row 200 :int)) 1000000007))
                 rows :initial-value 0)))
