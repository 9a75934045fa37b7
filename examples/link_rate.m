function [rate, slope] = link_rate(node, weights, theta)
% A receiver's rate in bit/s/Hz, and its derivative in each element's phase. For alternating.m.
lit = theta .* (node.alice_irs * weights);
heard = node.direct * weights + node.reflected * lit;
covariance = eye(size(heard, 1)) + heard * heard';
rate = log2(real(det(covariance)));
slope = 2 / log(2) * imag(sum((node.reflected' * (covariance \ heard)) .* conj(lit), 2));
end
