function keyboard(varargin)
% Octave's own would prompt for ever, since nobody can type here.
error('keyboard cannot be used in a run of irsdm.');
end
